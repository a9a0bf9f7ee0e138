"""Nav2's reasons for an abort, in words."""

from __future__ import annotations

from typing import Any

# The names are those of the constants in nav2_msgs' actions. Each action counts up from its first code.
_FIRST_CODES = {
    (100, "controller"): "UNKNOWN INVALID_CONTROLLER TF_ERROR INVALID_PATH PATIENCE_EXCEEDED FAILED_TO_MAKE_PROGRESS"
    " NO_VALID_CONTROL CONTROLLER_TIMED_OUT TIMEOUT",
    (200, "planner"): "UNKNOWN INVALID_PLANNER TF_ERROR START_OUTSIDE_MAP GOAL_OUTSIDE_MAP START_OCCUPIED"
    " GOAL_OCCUPIED TIMEOUT NO_VALID_PATH",
    (300, "planner"): "UNKNOWN INVALID_PLANNER TF_ERROR START_OUTSIDE_MAP GOAL_OUTSIDE_MAP START_OCCUPIED"
    " GOAL_OCCUPIED TIMEOUT NO_VALID_PATH NO_VIAPOINTS_GIVEN",
    (400, "route server"): "UNKNOWN TF_ERROR NO_VALID_GRAPH INDETERMINANT_NODES_ON_GRAPH TIMEOUT NO_VALID_ROUTE"
    " OPERATION_FAILED INVALID_EDGE_SCORER_USE",
    (500, "smoother"): "UNKNOWN INVALID_SMOOTHER TIMEOUT SMOOTHED_PATH_IN_COLLISION FAILED_TO_SMOOTH_PATH INVALID_PATH",
    (700, "spin behaviour"): "UNKNOWN TIMEOUT TF_ERROR COLLISION_AHEAD",
    (710, "back-up behaviour"): "UNKNOWN TIMEOUT TF_ERROR INVALID_INPUT COLLISION_AHEAD",
    (720, "drive-on-heading behaviour"): "UNKNOWN TIMEOUT TF_ERROR COLLISION_AHEAD INVALID_INPUT",
    (730, "assisted teleoperation"): "UNKNOWN TIMEOUT TF_ERROR",
    (740, "wait behaviour"): "UNKNOWN TIMEOUT",
    (901, "docking server"): "DOCK_NOT_IN_DB DOCK_NOT_VALID FAILED_TO_STAGE FAILED_TO_DETECT_DOCK"
    " FAILED_TO_CONTROL FAILED_TO_CHARGE TIMEOUT",
    (999, "docking server"): "UNKNOWN",
    (9000, "navigator"): "UNKNOWN FAILED_TO_LOAD_BEHAVIOR_TREE TF_ERROR TIMEOUT",
}
_CODES = {
    code: (part, name)
    for (first, part), names in _FIRST_CODES.items()
    for code, name in enumerate(names.split(), first)
}
_ADVICE = {
    "GOAL_OUTSIDE_MAP": "Check the place's x, y and frame against the map",
    "GOAL_OCCUPIED": "Clear the place, or move it away from the obstacle",
    "START_OUTSIDE_MAP": "Check the robot's localisation",
    "START_OCCUPIED": "Check the robot's localisation, and what stands close to it",
    "NO_VALID_PATH": "The way is blocked, or the place lies in an obstacle",
    "FAILED_TO_MAKE_PROGRESS": "The robot is stuck or blocked",
    "TF_ERROR": "Check the place's frame, and that the robot is localised",
    "FAILED_TO_LOAD_BEHAVIOR_TREE": "Check the parameter 'behavior_tree'",
}


def describe_abort(result: Any, goal: Any, *, navigated: bool) -> str:
    """`result` and `goal` are NavigateToPose's. `navigated` says whether any feedback came."""
    code, text = getattr(result, "error_code", 0), getattr(result, "error_msg", "")  # Humble has neither
    said = f": {text}" if text else ""
    if code in _CODES:
        part, name = _CODES[code]
        advice = f". {_ADVICE[name]}" if name in _ADVICE else ""
        return f"Nav2's {part} aborted with {name} (error code {code}){said}{advice}"
    if code or text:
        return f"Nav2 aborted with error code {code}{said}"
    reason = "Nav2 aborted with no reason: it failed, was deactivated, or was given another goal"
    if navigated:
        return reason
    tree = f", that Nav2 can read {goal.behavior_tree!r}" if goal.behavior_tree else ""
    frame = goal.pose.header.frame_id
    return f"{reason}. It never set off, so check that TF has the frame {frame!r}{tree} and that the robot is localised"
