// What every model family provides. The runner, the estimators and the commands see only this.
#pragma once

#include <functional>
#include <memory>

#include "base/assignment.hpp"
#include "covlab/fit.hpp"
#include "covlab/table.hpp"
#include "dgp/error_shape.hpp"
#include "normal/integration.hpp"
#include "parameterization/options.hpp"
#include "sample/sample.hpp"
#include "table/levels.hpp"

namespace covlab {

class Labelling;
struct Hierarchy;
struct Moments;
struct Parameter;
struct Problem;
struct Regressions;

/// What an estimator may need of a model. Simulation and prediction are offered by all.
enum class Offer {
  likelihood,           ///< bind()
  pairwise_likelihood,  ///< bind(), with LikelihoodOptions::pairwise
  posterior,            ///< hierarchy()
  regressions,          ///< regressions()
  moments               ///< moments()
};

/// How to integrate over coefficients that vary.
struct MixingOptions {
  enum class Method {
    automatic,  ///< exactly where possible; else quadrature, or importance in many dimensions
    quadrature,
    importance,
    halton,
    sobol,
    pseudo_random,
    latin_hypercube,
    scrambled_halton,
    scrambled_sobol,
    common  ///< the same Sobol points for everyone, so that probabilities add up to 1
  };
  /// As the key `mixing` has them.
  static inline const Names names{"auto",           "quadrature", "importance", "halton",
                                  "sobol",          "random",     "mlhs",       "scrambled_halton",
                                  "scrambled_sobol"};

  /// Whether the draws are from the population, and not placed for each person.
  [[nodiscard]] bool is_plain() const { return method >= Method::halton; }
  /// Whether they differ with `stream`.
  [[nodiscard]] bool is_randomised() const {
    return method >= Method::pseudo_random && method != Method::common;
  }

  Method method = Method::automatic;
  /// For each person, and in quadrature for each dimension. With 0 the tolerance decides.
  int draws = 0;
  int within_draws = 0;               ///< likewise for each row
  std::optional<double> tolerance{};  ///< for the log-likelihood of 1,000 people
  bool antithetic = false;
  std::uint64_t stream = 0;
};

/// A conditional logit may take each choice among a sample of its alternatives (McFadden 1978).
struct AlternativeSampling {
  int count = 0;  ///< drawn beside the chosen one; with 0 all are used
  /// With it they are drawn with replacement, in proportion to this.
  std::optional<Formula> weight{};
};

struct LikelihoodOptions {
  CovarianceOptions covariance{};
  normal::IntegrationOptions integration{};
  MixingOptions mixing{};
  bool pairwise = false;
  int max_lag = 0;        ///< the most periods between two rows that are paired; 0 for any
  bool recentres = true;  ///< false where the natural coefficients must be the user's own
  /// Where the data are bound to an earlier fit: its levels, and its estimates by parameter_key().
  Levels levels{};
  Values estimates{};
  AlternativeSampling sampling{};  ///< which uses the stream of `mixing`
};

/// The true values of a study, and where the config gives them.
struct Truth {
  Assignments values;
  std::string place;
  /// Points, by parameter_key(), whose classes and signs the true values take in turn. That changes
  /// how they are reported, and not what is drawn.
  std::vector<Values> labels{};
  Levels levels{};   ///< where the values are a fit's: those that it found in its data
  Table absorbed{};  ///< and its absorbed constants
};

/// How an effect is simulated, where the errors that are drawn give it no formula.
struct Simulation {
  int copies = 0;        ///< of each row; with none, the errors count as normal
  std::string stream{};  ///< the key of its random numbers
};

struct Simulator {
  /// The true value of every estimand, by parameter_key(), those that the model fixes included.
  Values truth{};
  /// What an estimator that selects a structure should find, by the name of the note that reports
  /// it.
  std::map<std::string, std::string> facts{};
  /// The covariates with simulated outcomes beside them.
  std::function<Table(const Table& covariates, Random&)> draw{};
  /// The true values that are averages, over the rows of all these data sets. It is empty when the
  /// model has none such.
  std::function<Values(const std::vector<Table>& data_sets, const Simulation&)> truth_in{};
  Names of_population{};  ///< the keys of those that describe the population, and not given rows
  Names simulated{};      ///< and of those that need a Simulation
  std::shared_ptr<const Labelling> labelling{};  ///< null where no label or sign is arbitrary
};

struct PredictOptions {
  Values parameters;  ///< by parameter_key(); one that the model fixes may be left out
  Levels levels{};    ///< those found in the data that the parameters belong to
  /// The outcomes whose joint distribution is wanted; empty for each outcome's marginal one.
  Names joint{};
  Names formulas{};        ///< what a custom model is to compute, in place of its own `predict`
  bool with_data = false;  ///< the result has the data's columns too, laid out as its own rows are
  bool refines = true;     ///< the points of probabilities over many random coefficients
  Table absorbed{};        ///< the fit's constants, with a row for each group
  bool with_logsum = false;   ///< if the model has one
  bool with_indexes = false;  ///< the mean of each latent value, as index(y), and of each count
  bool by_row = false;        ///< of long data, and not by situation
};

/// The prediction of a choice's expected maximum utility, up to a constant.
inline const std::string logsum_column = "logsum";

/// The name of the table of absorbed constants: among a single fit's `tables`, or else its
/// `samples`, which no study stores.
inline const std::string absorbed_table = "absorbed";

/// A prediction at a fit's estimates.
PredictOptions at_estimates(const Fit& fit, Names joint = {});

/// What sets the scale of an outcome's coefficients.
struct Scale {
  enum class Source {
    units,        ///< the outcome's own, or those of the log of its mean
    error,        ///< the standard deviation of an error, which is held
    coefficient,  ///< one that is fixed
  };
  Source source = Source::units;
  std::string description{};  ///< of the units, or of the errors' distribution
  Names coefficients{};       ///< those that its formulas name
  /// Its equations, where their errors have standard deviations. A choice's first has no error, so
  /// the others' are differences from it, and the second's sets the scale.
  Names equations{};
};

/// What those who draw a model's covariates or present its fits must know of it.
struct Structure {
  Names alternatives{};
  std::string person{};   ///< the column of people's ids; may be empty
  Names random{};         ///< the coefficients that vary between people
  bool is_panel = false;  ///< something unobserved is shared by a person's rows
  int classes = 1;
  /// Why a sampler cannot take the model, as a sentence that begins with the place; usually empty.
  std::string unsampled{};
  Names fixed_covariance{};  ///< the random coefficients' sd and corr that `fixed` holds
  Names columns{};           ///< all that it reads from a file
  Names ids{};               ///< those of them that only tell people, situations or strata apart
  bool has_sampling_weights = false;
  std::map<std::string, std::string> types{};       ///< of the outcomes, by name
  std::map<std::string, std::string> selections{};  ///< each `observed_if`, in one spelling
  std::map<std::string, Names> loadings{};          ///< the coefficients of each latent variable
  std::map<std::string, Scale> scales{};            ///< by outcome
  Values fixed{};                                   ///< what the user holds, by parameter_key()
  bool has_frequency_weights = false;
  std::vector<Names> equal{};  ///< the parameters that are tied
  bool is_custom = false;      ///< the user wrote the likelihood
  Names idle{};                ///< its named formulas that nothing uses
  DataOptions data{};
  Names situation{};              ///< in long data, the columns that together name one
  Names outcome_columns{};        ///< those that a simulator draws
  std::string alternative{};      ///< in long data, the column that names it
  bool reads_other_rows = false;  ///< of a person, as a lag does
  Levels levels{};                ///< by outcome, those that the model states
  bool predicts_by_row = false;   ///< its alternatives are too many to be columns, or not listed
  bool can_sample = false;        ///< its alternatives
};

class Model {
 public:
  virtual ~Model() = default;

  /// The first is what the family's usual estimator needs.
  [[nodiscard]] virtual std::vector<Offer> offers() const = 0;
  /// The likelihood of a data set, with its parameters and starting values.
  [[nodiscard]] virtual Problem bind(const Table& data, const LikelihoodOptions& options) const = 0;
  /// A data set as people with coefficients of their own.
  [[nodiscard]] virtual Hierarchy hierarchy(const Table& data) const;
  /// Its continuous outcomes as linear regressions.
  [[nodiscard]] virtual Regressions regressions(const Table& data) const;
  /// Its moment conditions.
  [[nodiscard]] virtual Moments moments(const Table& data) const;
  [[nodiscard]] virtual Table predict(const Table& data, const PredictOptions& options) const = 0;
  /// Checks the truth against the model; `covariates` is an example of what draw() will receive.
  /// They may also be laid out as the model's data are.
  [[nodiscard]] virtual Simulator simulator(const Table& covariates, const Truth& truth,
                                            const ErrorShape& errors) const = 0;

  /// What is reported, as far as it is known without data. It checks all that can be checked so.
  [[nodiscard]] virtual std::vector<Parameter> outline(const LikelihoodOptions& options) const = 0;
  /// The keys of all that a true value can set, as far as it is known without data. That includes
  /// normalisations and zeros which are not reported.
  [[nodiscard]] virtual Names parameter_keys() const = 0;
  [[nodiscard]] virtual Structure structure() const = 0;
  /// The model in plain words, a sentence for each part.
  [[nodiscard]] virtual Names describe() const = 0;
  /// Doubts about identification that do not stop a fit.
  [[nodiscard]] virtual Names warnings() const = 0;
  /// The model with the alternatives and levels that a fit found; null if it leaves none open.
  [[nodiscard]] virtual std::shared_ptr<const Model> completed(const Levels& /*found*/) const {
    return nullptr;
  }
};

/// With the alternatives and the factors' levels that the fit found.
Structure structure_of(const Model& model, const Fit& fit);

/// The positions of the fit's estimates that can be true values of the model.
std::vector<int> parameters_of(const Model& model, const Fit& fit);

}  // namespace covlab
