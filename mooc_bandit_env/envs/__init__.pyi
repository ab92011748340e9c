from .box import MOOCCourseEnv as MOOCCourseEnv, simulator_of as simulator_of
from .registration import register_all as register_all
