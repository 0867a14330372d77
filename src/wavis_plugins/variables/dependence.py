"""The earlier names of the transform's methods, until their last users have changed over."""

from wavis_plugins.variables.transform import Transform


class Dependence:
    def __init__(self, transform: Transform, width: int) -> None:
        self.axes, self.width = transform.axes, width
        self.correlate, self.amplitudes = transform.axis_scores, transform.scaled_axis_scores
        self.normals, self.standard = transform.normal_scores, transform.from_normal_scores
