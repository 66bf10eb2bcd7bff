// Every fit of a study, held compactly enough for millions of them.
#pragma once

#include <set>

#include "study/store/manifest.hpp"

namespace covlab {

/// The names that a fit uses. Most fits of a method share one Shape.
struct Shape {
  Names parameters;
  std::vector<bool> fixed;
  bool has_intervals = false;  ///< some parameter has limits or degrees of freedom
  Names statistics, notes;
  Names tests;   ///< each has its p and its statistic among the statistics
  Names truths;  ///< the true values that belong to the data set, by parameter_key()

  auto operator<=>(const Shape&) const = default;  // NOLINT(modernize-use-nullptr)
};

struct StoredFit {
  const Shape* shape = nullptr;  ///< null until the fit is done
  Status status = Status::failed;
  int iterations = 0;
  int evaluations = 0;
  double log_likelihood = missing;
  double observations = missing;
  double seconds = missing;
  std::string message;
  /// Each parameter's estimate and se, with its lower, upper and df if the shape has intervals;
  /// then the statistics, and the true values.
  std::vector<double> numbers{};
  Names notes{};
  std::shared_ptr<const Table> path{};  ///< the structures that the fit compared, if any
  bool is_kept = false;                 ///< it enters the summaries

  [[nodiscard]] bool done() const { return shape != nullptr; }
  /// Missing values for a parameter that this fit does not have.
  [[nodiscard]] Estimate parameter(const std::string& name) const;
  /// By its position in the shape, and without its name.
  [[nodiscard]] Estimate parameter_at(std::size_t position) const;
  /// Missing unless the data set has a true value of its own.
  [[nodiscard]] double truth(const std::string& key) const;
  [[nodiscard]] double statistic(const std::string& name) const;
  [[nodiscard]] std::string note(const std::string& name) const;
};

/// The statistic that holds a test's p-value.
inline std::string p_value_name(const std::string& test) { return "p(" + test + ")"; }

/// One fit's place in a study. Designs and methods count from 0, replications from 1.
struct Slot {
  int design;
  int replication;
  int method;
};

struct TrueValue {
  double value = missing;
  double mcse = missing;  ///< where the replications simulated it together
  bool is_own = false;    ///< each data set has its own, and this is their mean
};

class Results {
 public:
  explicit Results(Manifest description);
  Results(Results&&) = default;
  Results(const Results&) = delete;  // its fits point at its own shapes
  Results& operator=(const Results&) = delete;
  Results& operator=(Results&&) = delete;
  ~Results() = default;

  /// Keeps the first of two fits for one slot. `truth` has the data set's own true values.
  void add(const Slot& slot, const Fit& fit, const Values& truth = {});
  [[nodiscard]] const StoredFit& at(const Slot& slot) const;

  /// A method's parameters in one design, in order of first appearance; `fixed` if in every fit.
  [[nodiscard]] std::vector<Estimate> parameters(int design, int method) const;
  /// What the method's estimates are compared with.
  [[nodiscard]] TrueValue truth(int design, int method, const std::string& parameter) const;
  /// The design's, which a method has unless it has its own.
  [[nodiscard]] double truth(int design, const std::string& parameter) const;

  [[nodiscard]] int designs() const { return static_cast<int>(manifest.designs.size()); }
  [[nodiscard]] int methods() const { return static_cast<int>(manifest.methods.size()); }
  [[nodiscard]] int replications(int design) const { return manifest.designs[design].replications; }
  /// Calls `visit(slot, fit)` for every planned slot, done or not, in the order of the output
  /// files.
  template <typename Visit>
  void for_each(Visit visit) const {
    for (int d = 0; d < designs(); ++d) {
      for (int r = 1; r <= replications(d); ++r) {
        for (int m = 0; m < methods(); ++m) {
          if (manifest.is_planned(d, m)) visit(Slot{d, r, m}, at({d, r, m}));
        }
      }
    }
  }

  Manifest manifest;

 private:
  std::set<Shape> shapes_;
  std::vector<std::vector<StoredFit>> cells_;  // by design and method, then by replication
};

}  // namespace covlab
