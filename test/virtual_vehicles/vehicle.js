// One virtual vehicle of vda-5050-lib, on a broker on loopback: run PORT SERIAL_NUMBER X Y [TIME_LAPSE]
// It prints a line of JSON for each order that it takes and each action that it begins.
// A line of JSON on its input is merged into its state, such as {"operatingMode": "MANUAL"}.
const readline = require("readline");
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const [port, serialNumber, x, y, timeLapse = 1] = process.argv.slice(2);
const tell = (news) => console.log(JSON.stringify(news));

class TellingAdapter extends VirtualAgvAdapter {
  executeAction(context) {
    tell({ action: context.action.actionType });
    super.executeAction(context);
  }
}

class TellingController extends AgvController {
  onStateChanged(changes) {
    if (changes.orderId) tell({ order: changes.orderId });
  }
}

const vehicle = new TellingController(
  { manufacturer: "example", serialNumber },
  { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl: `mqtt://127.0.0.1:${port}` } },
  { agvAdapterType: TellingAdapter, publishVisualizationInterval: 200 },
  {
    initialPosition: { mapId: "hall", x: Number(x), y: Number(y), theta: 0, lastNodeId: "" },
    timeLapse: Number(timeLapse),
    tickRate: 20,
  },
);
readline.createInterface({ input: process.stdin }).on("line", (line) => vehicle.updatePartialState(JSON.parse(line), true));
vehicle.start();
