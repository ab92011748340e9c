"""What LinTS and NeuralLinear share: Thompson sampling from a regression, among candidate courses."""

from mooc_agents.base import PythonAgent
from mooc_agents.baselines.candidates import Candidates
from mooc_agents.baselines.regression import Regression
from mooc_bandit_env.compiled import Floats, Ints, Singles


class SamplingAgent(PythonAgent):
    """Has one regression for all courses if ``_is_shared``, else one for each."""

    _is_shared: bool
    _model: Regression
    _candidates: Candidates

    def _student_code(self, student: Singles) -> Floats:
        """u, the student as the regression sees them."""
        raise NotImplementedError

    def _scores(self, theta: Floats, u: Floats, courses: Ints) -> Floats:
        """The shared regression's prediction for each course."""
        raise NotImplementedError

    def _choose(self, student: Singles, among: Ints | None) -> int:
        courses = self._candidates.propose(self._catalog, among, self._generator)
        u, spread = self._student_code(student), self.settings.spread
        if self._is_shared:
            scores = self._scores(self._model.drawn_coefficients(spread, self._generator), u, courses)
        else:
            scores = self._model.drawn_predictions(courses, u, spread, self._generator)
        course = int(courses[scores.argmax()])
        self._candidates.note_winner(course)
        return course

    def _rate(self, student: Singles, among: Ints | None) -> tuple[Ints, Floats]:
        courses, u = self._candidates.to_rank(self._catalog, among), self._student_code(student)
        means = self._model.means
        scores = self._scores(means[0], u, courses) if self._is_shared else means[courses] @ u
        return courses, scores + self.settings.prior
