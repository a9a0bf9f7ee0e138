"""The words that differ between versions of VDA 5050. No other module spells one of them."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """One version's vocabulary. The defaults are 2.1's, and a comment gives what 3.0 has instead.

    Where a field holds several keys, a message carries the value under each of them.
    """

    version: str
    topic_prefix: str = "uagv/v2"  # vda5050/v3
    position: str = "agvPosition"  # mobileRobotPosition
    localized: str = "positionInitialized"  # localized
    emergency_stop: str = "eStop"  # activeEmergencyStop
    action_states: tuple[str, ...] = ("actionStates",)  # also instantActionStates
    offline: tuple[str, ...] = ("OFFLINE", "CONNECTIONBROKEN")  # CONNECTION_BROKEN, and also HIBERNATING
    commanded_modes: tuple[str, ...] = ("AUTOMATIC", "SEMIAUTOMATIC")  # also INTERVENED
    fatal_levels: tuple[str, ...] = ("FATAL",)  # also CRITICAL
    # VALIDATION_FAILURE, INVALID_ORDER, NO_ROUTE_TO_TARGET and more
    rejections: tuple[str, ...] = ("validationError", "orderError", "orderUpdateError", "noRouteError")
    nothing_to_cancel: str = "noOrderToCancel"  # NO_ORDER_TO_CANCEL
    deviation: tuple[str, ...] = ("allowedDeviationXY",)  # the same key, for an ellipse
    instant_actions: tuple[str, ...] = ("actions",)
    instant_action_type: tuple[str, ...] = ("actionType",)


DIALECTS = {
    # The text of 2.0, its schemas and its vehicles disagree on three keys, so both spellings go out.
    "2.0": Dialect(
        "2.0.0",
        deviation=("allowedDeviationXY", "allowedDeviationXy"),
        instant_actions=("actions", "instantActions"),
        instant_action_type=("actionType", "actionName"),
    ),
    "2.1": Dialect("2.1.0"),
}
