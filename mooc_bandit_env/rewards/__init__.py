"""The mean reward f(x, c), its oracle, and the noise around it. One family a file."""

from . import protocol
from .fitted import Curves, lipschitz_constants, make_curves
from .noise import NOISES, Noise, largest_variance, noisy
from .peaks import Peaks, wave
from .protocol import Reward, Space, best_course, best_reward, mean_reward, set_student
from .outcomes import Outcomes, make_outcomes, mean_row
from .roughness import roughened
