// A study: designs, the way to draw a data set from each, and the methods that fit it.
#pragma once

#include "covlab/covlab.hpp"
#include "dgp/panel_layout.hpp"
#include "dgp/sampling.hpp"
#include "estimation/method.hpp"
#include "formula/definitions.hpp"

namespace covlab {

/// Names and values, in order.
using Labels = std::vector<std::pair<std::string, std::string>>;

/// Further rows, on which each fit is scored.
struct Holdout {
  std::size_t observations = 0;
  Definitions scores{};  ///< each is averaged over the rows; none where the study has no hold-out
};

struct Design {
  Labels varied;      ///< what tells it from the other designs
  Settings settings;  ///< all of its values; they key its random streams
  /// The rows of the population, without a burn-in. Where people come from a file, their number.
  std::size_t observations = 0;
  PanelLayout layout;
  std::vector<Covariate> covariates;
  SamplingPlan sampling;
  Definitions missing_cells;  ///< each column's probability of being empty
  Names doubts;               ///< about what the config asks for
  Truth truth;
  Assignments stated;  ///< the true values of what is no parameter of the DGP; they change no data
  Holdout holdout;
  ErrorShape errors;
  json::Options options;               ///< for a DGP from outside
  std::shared_ptr<const Model> model;  ///< simulates, unless the study has a `dgp`
  /// For a method whose formula of some name differs from an earlier method's: the true model with
  /// its own.
  std::map<std::string, std::shared_ptr<const Model>> true_models;
  /// The study's methods, under this design's constants and model. One that it does not run has
  /// only its name.
  std::shared_ptr<const std::vector<Method>> methods;
  Names planned;  ///< the methods that it runs; empty for all

  /// Such as "500 rows".
  [[nodiscard]] std::string size_in_words() const;
  /// The same for equal values, whatever the design's place in the study.
  [[nodiscard]] std::string key() const;
};

/// Stop a design once this measure's Monte Carlo error is small enough.
struct StoppingRule {
  std::string measure;
  double mcse = 0;
  std::string parameter;  ///< empty for all
  int batch = 100;        ///< the rule is tried at multiples of this many replications
};

/// The value that a measure is to reach, and the varied number that is solved for.
struct Target {
  std::string key{};
  std::string method{};  ///< empty for all
  std::string measure{};
  std::string parameter{}, test{};  ///< one of them is empty
  double level = 0.05;              ///< of the test
  double value = 0;
  bool is_share = true;
  bool is_whole = false;      ///< the number is a count
  bool is_geometric = false;  ///< its values are in equal ratios
};

inline const std::vector<double> usual_test_levels{0.01, 0.05, 0.1};

struct Study {
  std::uint64_t seed = 1;
  int replications = 0;
  bool redraw_covariates = false;
  Dgp dgp;
  std::string dgp_description;
  Command dgp_command;
  double dgp_time_limit = std::numeric_limits<double>::infinity();
  std::vector<Design> designs;
  std::vector<Method> methods;
  std::optional<StoppingRule> until;
  std::optional<Target> target;
  Names keep{"converged", "boundary"};  ///< the statuses that enter the summaries
  std::string reference;                ///< the method that the others are compared with
  Names focus;                          ///< the parameters that the summaries lead with
  double level = usual_level;
  std::vector<double> test_levels = usual_test_levels;
  std::string tables;  ///< `study.tables` as JSON; may be empty
  Values constants;    ///< the file's own
  Settings settings;   ///< what is common to all designs and methods

  /// The key by which the results so far decide what more is run; empty if they do not.
  [[nodiscard]] std::string sequential_key() const {
    if (target) return "study.solve";
    return until ? "study.until" : "";
  }
};

/// Makes the data sets of one design. Building it checks the truth against the model.
class DataSource {
 public:
  DataSource(const Study& study, const Design& design);

  [[nodiscard]] const Simulator& simulator() const { return simulator_; }
  /// Whether a DGP from outside draws them, and no model.
  [[nodiscard]] bool is_outside() const { return study_.dgp != nullptr; }
  /// By parameter_key(), as the study states them.
  [[nodiscard]] const Values& truth() const { return simulator_.truth; }
  /// Those of every data set, or else an example of them.
  [[nodiscard]] const Table& covariates() const { return held_; }
  /// Replications count from 1. Each `purpose` gives another data set of the same design.
  [[nodiscard]] Table draw(int replication, const std::string& purpose = "") const;
  /// The same before any sampling, and with no cell missing.
  [[nodiscard]] Table draw_population(int replication, const std::string& purpose) const;
  /// Likewise.
  [[nodiscard]] Table draw_holdout(int replication) const;
  /// The stream that a method may use in one replication.
  [[nodiscard]] Random stream_for(const Method& method, int replication) const;
  /// The key of a stream that nothing else uses.
  [[nodiscard]] std::string stream_key(int replication, const std::string& purpose) const;

 private:
  [[nodiscard]] Table with_outcomes(int replication, const std::string& purpose) const;
  [[nodiscard]] Table draw_covariates(int replication, const std::string& purpose,
                                      std::size_t rows) const;

  const Study& study_;
  const Design& design_;
  std::string key_;
  Table held_;
  Simulator simulator_;
};

}  // namespace covlab
