"""covlab away from its checkout: installed, packaged, and fetched by another project."""
import os
import re
import shutil

from support.harness import BUILD, ROOT, Case

PROJECT = """cmake_minimum_required(VERSION 3.22)
project(mine CXX)
{}
add_executable(mine trimmed_mean.cpp)
target_link_libraries(mine PRIVATE covlab::covlab)
"""


# It instantiates what covlab does too, with wider vectors and so another alignment and allocator.
WITH_EIGEN = """#include <Eigen/Dense>
#include <covlab/covlab.hpp>
#include <vector>
int main(int argc, char** argv) {
  const Eigen::MatrixXd square = Eigen::MatrixXd::Identity(argc, argc);
  std::vector<Eigen::MatrixXd> all;
  all.emplace_back(Eigen::PartialPivLU<Eigen::MatrixXd>(square).inverse());
  all.emplace_back(Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(square).eigenvectors());
  return all[0].sum() == argc ? covlab::run_command_line(argc, argv) : 3;
}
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

    def test_a_program_with_eigen_for_this_processor(self):
        self.write(WITH_EIGEN, "mine.cpp")
        self.call("c++", "-std=c++20", "-march=native", "mine.cpp", "-o", "mine", f"-I{ROOT}/src",
                  "-I/usr/include/eigen3", f"-L{BUILD}/src", "-lcovlab", f"-Wl,-rpath,{BUILD}/src")
        words = ROOT / "configs/table1.json", "--replications", 2
        self.call("./mine", "run", *words, "--out", "own")
        self.assertEqual((self.here / "own/estimates.csv").read_bytes(), self.estimates(words[0], "plain", *words[1:]))

    def test_the_library_exports_what_its_headers_declare_and_no_more(self):
        headers = "".join(path.read_text() for path in (ROOT / "src/covlab").iterdir())
        listed = self.call("nm", "-DC", "--defined-only", BUILD / "src/libcovlab.so").stdout.splitlines()
        self.assertGreater(len(listed), 20)
        for line in listed:
            name = re.match(r"\w+ \w (?:[a-z ]+ for )?covlab::(\w+)", line)
            self.assertTrue(name and re.search(rf"\b{name[1]}\b", headers), line)

    def test_all_that_is_missing_or_old_is_named_at_once(self):
        package = self.here / "prefix/lib/cmake/fmt"
        package.mkdir(parents=True)
        self.write("", package / "fmt-config.cmake")
        self.write("set(PACKAGE_VERSION 8.1.1)\n"
                   "if(NOT PACKAGE_FIND_VERSION)\nset(PACKAGE_VERSION_COMPATIBLE ON)\nendif()",
                   package / "fmt-config-version.cmake")
        self.write("", "prefix/lib/libcsv.so")
        # CMake is kept from the system's folders, as if the machine had only this prefix.
        said = self.call("cmake", "-S", ROOT, "-B", "build", f"-DCMAKE_FIND_ROOT_PATH={self.here}/prefix",
                         *(f"-DCMAKE_FIND_ROOT_PATH_MODE_{kind}=ONLY" for kind in ("PACKAGE", "LIBRARY", "INCLUDE")),
                         status=1).stderr
        for line in ("fmt 9 or later: found 8.1.1", "libcsv: its header csv.h was not found",
                     "Ceres 2.1 or later: not found", "for the tests, libreadstat"):
            self.assertIn(line, said)

    def test_the_debian_package(self):
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.here)
        package, = self.here.glob("covlab_*.deb")
        self.assertIn("libcsv", self.call("dpkg-deb", "--field", package, "Depends").stdout)
        self.call("dpkg-deb", "--extract", package, "root")
        self.run_table1(self.here / "root/usr")

    def test_fetch_content_from_a_git_url_without_the_optional_libraries(self):
        commit = self.call("git", "rev-parse", "HEAD", cwd=ROOT).stdout.strip()
        self.use(f"include(FetchContent)\n"
                 f"FetchContent_Declare(covlab GIT_REPOSITORY {ROOT.as_uri()} GIT_TAG {commit})\n"
                 f"FetchContent_MakeAvailable(covlab)",
                 "-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_CXX_FLAGS_DEBUG=-O0",  # the quickest build of the whole library
                 "-DCOVLAB_CBC=OFF", "-DCOVLAB_READSTAT=OFF", "-DCOVLAB_XLSX=OFF", "-DCOVLAB_ARCHIVE=OFF")
        self.assertNotRegex(self.call("ldd", "build/mine").stdout, "Cbc|readstat|libzip|expat|libarchive")
        config = ROOT / "configs/table1.json"
        for start, library in (("<stata_dta>", "ReadStat"), ("PK\x03\x04", "libzip")):
            self.assertIn(f"built without {library}",
                          self.call("build/mine", "fit", config, self.write(start, "data"), status=2).stderr)
        names = [f"b{k}" for k in range(16)]
        wide = {"model": {"family": "mixed_logit", "parameters": names, "random": names, "data": {"person": "id"},
                          "outcomes": [{"name": "y", "type": "nominal", "alternatives": [
                              {"name": "1", "utility": "0"},
                              {"name": "2", "utility": " + ".join(f"{b}*x{b}" for b in names)}]}]},
                "methods": [{"name": "misc", "estimator": "misc"}]}
        self.assertIn("needs CBC", self.call("build/mine", "check", self.write(wide), status=2).stderr)
        wide["methods"][0]["selection"] = "wald_bic"
        self.call("build/mine", "check", self.write(wide))
