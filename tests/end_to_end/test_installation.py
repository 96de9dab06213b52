"""Installs the build into a temporary prefix, moves that, and uses it from outside the checkout."""

import json
import os
import shutil
import subprocess
import tempfile
import unittest
from math import log2, pi
from pathlib import Path

import harness

BUILD = harness.executable("plot").parents[1]
EXAMPLE = harness.REPOSITORY / "docs/own-equation"


def cmake_variable(name):
    lines = (BUILD / "CMakeCache.txt").read_text().splitlines()
    return next((line.partition("=")[2] for line in lines if line.startswith(f"{name}:")), "")


class Installation(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(tempfile.mkdtemp(prefix="slabfem-"))
        cls.addClassCleanup(shutil.rmtree, cls.folder)
        cls.cmake = cmake_variable("CMAKE_COMMAND")
        # A component's name keeps the manifest of a real installation from being replaced.
        cls.call(cls.cmake, "--install", BUILD, "--prefix", cls.folder / "first",
                 "--component", "Unspecified")
        cls.prefix = (cls.folder / "first").rename(cls.folder / "moved prefix")

    @classmethod
    def call(cls, *words):
        run = subprocess.run(words, cwd=cls.folder, capture_output=True, text=True,
                             timeout=harness.TIME_LIMIT)
        if run.returncode != 0:
            raise AssertionError(f"{words} failed:\n{run.stdout}\n{run.stderr}")
        return run.stdout

    def test_each_application_runs_and_has_the_projects_version(self):
        version = cmake_variable("CMAKE_PROJECT_VERSION")
        for name in os.listdir(harness.REPOSITORY / "applications"):
            self.assertIn(f"slabfem-{name} {version} ",
                          self.call(self.prefix / f"bin/slabfem-{name}", "--version"))

    def test_an_installed_example_runs_and_is_plotted(self):
        self.call(self.prefix / "bin/slabfem-parabolic",
                  self.prefix / "share/slabfem/parameter_files/parabolic/mesh-changes.prm",
                  "--output", "example")
        self.call(self.prefix / "bin/slabfem-plot", "example")
        self.assertTrue((self.folder / "example/plots/unknowns.png").exists())

    def test_nothing_installed_points_into_the_checkout(self):
        for path in [self.prefix / "bin/slabfem-plot", *self.prefix.rglob("*.cmake")]:
            self.assertNotIn(f"{harness.REPOSITORY}/", path.read_text(), path)

    def build(self, name):
        project = shutil.copytree(self.prefix / "share/doc/slabfem/docs" / name,
                                  self.folder / name)
        self.call(self.cmake, "-S", project, "-B", project / "build",
                  f"-DCMAKE_CXX_COMPILER={cmake_variable('CMAKE_CXX_COMPILER')}",
                  f"-DCMAKE_CXX_FLAGS={cmake_variable('CMAKE_CXX_FLAGS')}",
                  f"-DCMAKE_PREFIX_PATH={self.prefix};{cmake_variable('CMAKE_PREFIX_PATH')}")
        self.call(self.cmake, "--build", project / "build")
        return project

    def test_an_own_equation_builds_and_converges(self):
        project = self.build("own-equation")
        self.call(os.environ.get("SLABFEM_MPIEXEC", "mpirun"), "-n", "2",
                  project / "build/slabfem-fisher", project / "front.prm", "--output", "front")
        runs = json.loads((self.folder / "front/summary.json").read_text())["runs"]
        coarse, fine = (run["errors"]["u"] for run in runs[-2:])
        for norm, order in [("L2L2", 3), ("L2H1", 2)]:
            self.assertAlmostEqual(log2(coarse[norm] / fine[norm]), order, delta=0.1)

    def test_an_own_discretization_builds_and_converges_on_one_and_three_ranks(self):
        project = self.build("own-discretization")
        errors = []
        for ranks in ("1", "3"):
            self.call(os.environ.get("SLABFEM_MPIEXEC", "mpirun"), "-n", ranks,
                      project / "build/slabfem-dg-heat", project / "heat.prm", "--output", ranks)
            runs = json.loads((self.folder / ranks / "summary.json").read_text())["runs"]
            errors.append([run["errors"]["u"] for run in runs[-2:]])
        for norm, order in [("L2L2", 3), ("L2H1", 2)]:
            (coarse, fine), (_, parallel) = errors
            self.assertAlmostEqual(log2(coarse[norm] / fine[norm]), order, delta=0.25)
            self.assertAlmostEqual(parallel[norm] / fine[norm], 1, delta=1e-4)

    def test_an_application_with_dealiis_objects_builds_and_keeps_its_heat(self):
        project = self.build("dealii-objects")
        log = self.call(os.environ.get("SLABFEM_MPIEXEC", "mpirun"), "-n", "3",
                        project / "build/slabfem-ring", project / "ring.prm", "--output", "ring")
        lines = [line for line in log.splitlines() if line.startswith("mean")]
        _, mean, _, time = lines[-1].split()
        self.assertAlmostEqual(3 * pi * float(mean) / float(time), 1, 3)

    def test_the_manual_shows_the_example_as_it_is(self):
        page = EXAMPLE.with_suffix(".md").read_text()
        for name in ("main.cc", "CMakeLists.txt"):
            self.assertIn((EXAMPLE / name).read_text(), page)
