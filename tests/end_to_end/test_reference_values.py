"""Values from other codes, from publications and from an independent reference solver.

Each file in tests/data/cases names its source, and states what must hold in comments:

    # expect: errors.u.L2L2 ~2% 1e-3 2e-4     within 2 %, one value a run of the study
    # expect: mass_drift <= 1e-9              one value holds for every run
    # expect: errors.u.L2H1 order 2           the last observed order
"""

import math
import re
from functools import reduce

import harness

CASES = harness.REPOSITORY / "tests" / "data" / "cases"


class ReferenceValues(harness.TestCase):
    def check(self, runs, expectation):
        path, relation, *words = expectation.split()
        got = [reduce(lambda node, key: node[key], path.split("."), run) for run in runs]
        if relation == "order":
            self.assertGreater(math.log2(got[-2] / got[-1]), float(words[0]) - 0.15, path)
            return
        wanted = [float(word) for word in words] * (len(got) if len(words) == 1 else 1)
        for value, bound in zip(got, wanted, strict=True):
            if relation == "<=":
                self.assertLessEqual(value, bound, path)
            elif relation == ">=":
                self.assertGreaterEqual(value, bound, path)
            else:
                share = float(relation.strip("~%")) / 100
                self.assertAlmostEqual(value, bound, delta=share * bound, msg=path)

    def test_cases(self):
        cases = sorted(CASES.rglob("*.prm"))
        self.assertTrue(cases)
        for case in cases:
            lines = re.findall(r"^# (\w+): (.+)$", case.read_text(), re.MULTILINE)
            header = dict(lines)
            with self.subTest(case=case.name):
                ranks = int(header["ranks"].split()[-1])
                runs = self.solve(case, application=header["application"], ranks=ranks).runs
                self.assertIn("expect", header)
                for key, expectation in lines:
                    if key == "expect":
                        self.check(runs, expectation)
