// A study's results, measured.
#pragma once

#include "study/measures/criteria.hpp"
#include "study/measures/rejections.hpp"

namespace covlab {

/// The estimates that enter the summaries. A correlation is found under either order of its names.
Draws draws_of(const Results& results, int design, int method, const std::string& parameter);

/// A row for each free parameter.
std::vector<Performance> performance_of(const Results& results, int design, int method);

/// The mean over replications of a method's quantity less the reference method's.
struct PairedDifference {
  std::string quantity;
  std::size_t n;
  Measured difference;
};

/// One method in one design.
struct Cell {
  std::vector<Estimate> parameters;  ///< all of them; a fixed one has its value
  std::vector<Performance> rows;     ///< the free ones
  std::array<std::size_t, 4> statuses{};
  std::size_t fits = 0;
  std::size_t kept = 0;      ///< those that enter the measures
  std::size_t released = 0;  ///< fits that ended with a fixed correlation released
  bool composite = false;    ///< its log-likelihood is a composite one
  Measured log_likelihood, seconds, cpu_seconds, iterations, evaluations;
  double mean_apb = missing;  ///< over the design's shared parameters
  double own_mean_apb = missing;
  std::vector<Rejections> tests;
  std::map<std::string, Averaged> picks;   ///< by criterion
  std::map<std::string, Averaged> scores;  ///< by score_name()
  std::vector<PairedDifference> differences;
  std::map<std::string, Measured> found;  ///< the share of fits whose note equals the design's fact

  /// Null for a parameter that is fixed or absent.
  [[nodiscard]] const Performance* find(const std::string& parameter) const;
  /// Missing for a parameter that it does not estimate.
  [[nodiscard]] Measured measured(const std::string& parameter, Measure measure) const;
  /// Null for a test that the method does not make.
  [[nodiscard]] const Rejections* find_test(const std::string& name) const;
  /// The mean of a measure over those of the parameters that have it.
  [[nodiscard]] double mean_over(const Names& names, Measure measure) const;
};

struct DesignSummary {
  Names parameters;  ///< of any method: the focus, and then by first appearance
  /// Those that have a truth and are free in every method that has any such. Averages are over
  /// them.
  Names shared;
  std::vector<Cell> methods;
};

using Summary = std::vector<DesignSummary>;

Summary summarise(const Results& results);

}  // namespace covlab
