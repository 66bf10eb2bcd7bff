"""covlab away from its checkout: installed, packaged, and fetched by another project."""
import os
import shutil

from support.harness import BUILD, ROOT, Case

PROJECT = """cmake_minimum_required(VERSION 3.22)
project(mine CXX)
{}
add_executable(mine trimmed_mean.cpp)
target_link_libraries(mine PRIVATE covlab::covlab)
"""


class Package(Case):
    def use(self, finding, *options):
        """Builds the C++ example as a project of its own, and runs its study."""
        shutil.copy(ROOT / "experiments/trimmed_mean.cpp", self.here)
        self.write(PROJECT.format(finding), "CMakeLists.txt")
        self.call("cmake", "-S", ".", "-B", "build", *options)
        self.call("cmake", "--build", "build", "--target", "mine", "--parallel", os.cpu_count())
        done = self.call("build/mine", "run", ROOT / "configs/examples/outliers.json")
        self.assertIn("trimmed", done.stdout)

    def run_table1(self, prefix):
        self.assertNotIn(str(BUILD), self.call("ldd", prefix / "bin/covlab").stdout)
        self.assertTrue((prefix / "share/covlab/configs/covlab.schema.json").exists())
        done = self.call(prefix / "bin/covlab", "run", prefix / "share/covlab/configs/table1.json",
                         "--replications", 2)
        self.assertIn("spherical_1.2", done.stdout)

    def test_install_and_find_package(self):
        self.call("cmake", "--install", BUILD, "--prefix", self.here / "prefix")
        self.run_table1(self.here / "prefix")
        self.use("find_package(covlab 0.1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={self.here}/prefix")

    def test_the_debian_package(self):
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.here)
        package, = self.here.glob("covlab_*.deb")
        self.assertIn("libcsv", self.call("dpkg-deb", "--field", package, "Depends").stdout)
        self.call("dpkg-deb", "--extract", package, "root")
        self.run_table1(self.here / "root/usr")

    def test_fetch_content_from_a_git_url(self):
        commit = self.call("git", "rev-parse", "HEAD", cwd=ROOT).stdout.strip()
        self.use(f"include(FetchContent)\n"
                 f"FetchContent_Declare(covlab GIT_REPOSITORY {ROOT.as_uri()} GIT_TAG {commit})\n"
                 f"FetchContent_MakeAvailable(covlab)",
                 "-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_CXX_FLAGS_DEBUG=-O0")  # the quickest build of the whole library
