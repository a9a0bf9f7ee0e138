# The VDA 5050 bridge's file: a broker, and the two vehicles of vda5050_plan.yaml. See docs/vda5050.md.
broker:
  host: 127.0.0.1
  port: 1883
  # tls: {ca_file: ca.pem}
  # username: dispatcher
  # password_file: broker_password.txt

topic_prefix: uagv/v2

robots:
  forklift:  # keeps to the layout below
    manufacturer: example
    serial_number: F-001
    version: 2.0
    map: hall
    layout: aisles
  tugger:  # finds its own way
    manufacturer: example
    serial_number: T-001
    version: 2.0
    map: hall

layouts:
  aisles:
    nodes:
      N1: {x: 0, y: 0}
      N2: {x: 3, y: 0}
      N3: {x: 3, y: 3, yaw: 90 deg}
      N4: {x: 6, y: 0}
    edges:
      E12: [N1, N2]
      E23: [N2, N3]
      E24: [N2, N4]
    places:
      rack: {node: N3, via: [N2]}
      packing: {node: N4, via: [N2]}
      forklift_home: {node: N1, via: [N2]}
