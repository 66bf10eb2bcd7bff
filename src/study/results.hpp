// Every fit of a study, held compactly enough for millions of them.
#pragma once

#include <set>

#include "study/manifest.hpp"

namespace covlab {

/// The names that a fit uses. Most fits of a method share one Shape.
struct Shape {
  Names parameters;
  std::vector<bool> fixed;
  Names statistics, notes;

  auto operator<=>(const Shape&) const = default;  // NOLINT(modernize-use-nullptr)
};

struct StoredFit {
  const Shape* shape = nullptr;  ///< null until the fit is done
  Status status = Status::failed;
  int iterations = 0;
  int evaluations = 0;
  double log_likelihood = missing;
  double seconds = missing;
  std::string message;
  std::vector<double> numbers;  ///< estimate and se of each parameter, then the statistics
  Names notes;

  [[nodiscard]] bool done() const { return shape != nullptr; }
  /// Missing values for a parameter that this fit does not have.
  [[nodiscard]] Estimate parameter(const std::string& name) const;
  [[nodiscard]] double statistic(const std::string& name) const;
  [[nodiscard]] std::string note(const std::string& name) const;
};

/// One fit's place in a study. Designs and methods count from 0, replications from 1.
struct Slot {
  int design;
  int replication;
  int method;
};

class Results {
 public:
  explicit Results(Manifest description);
  Results(Results&&) = default;
  Results(const Results&) = delete;  // its fits point at its own shapes
  Results& operator=(const Results&) = delete;
  Results& operator=(Results&&) = delete;
  ~Results() = default;

  /// Keeps the first of two fits for one slot.
  void add(const Slot& slot, const Fit& fit);
  [[nodiscard]] const StoredFit& at(const Slot& slot) const;
  /// Whether a fit enters the summaries.
  [[nodiscard]] bool is_kept(const StoredFit& fit) const;
  /// A method's parameters in one design, in order of first appearance; `fixed` if in every fit.
  [[nodiscard]] std::vector<Estimate> parameters(int design, int method) const;
  [[nodiscard]] double truth(int design, const std::string& parameter) const;

  [[nodiscard]] int designs() const { return static_cast<int>(manifest.designs.size()); }
  [[nodiscard]] int methods() const { return static_cast<int>(manifest.methods.size()); }
  [[nodiscard]] int replications(int design) const { return manifest.designs[design].replications; }
  /// Calls `visit(slot, fit)` for every slot, done or not, in the order of the output files.
  template <typename Visit>
  void for_each(Visit visit) const {
    for (int d = 0; d < designs(); ++d) {
      for (int r = 1; r <= replications(d); ++r) {
        for (int m = 0; m < methods(); ++m) visit(Slot{d, r, m}, at({d, r, m}));
      }
    }
  }

  Manifest manifest;

 private:
  std::set<Shape> shapes_;
  std::vector<std::vector<StoredFit>> cells_;  // by design and method, then by replication
};

}  // namespace covlab
