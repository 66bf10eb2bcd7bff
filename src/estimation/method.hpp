// One way of fitting a data set, whatever its kind.
#pragma once

#include "estimation/ml/options.hpp"
#include "estimation/resampling/options.hpp"
#include "json/section.hpp"
#include "os/process.hpp"

namespace covlab {

struct Method;
struct Solution;

/// A test that is made of each of a method's fits.
struct Hypothesis {
  enum class Kind { wald, ratio, score };

  std::string name;
  Kind kind = Kind::wald;
  std::vector<Formula> restrictions{};         ///< for Wald's; each is 0 under the null
  std::shared_ptr<const Method> restricted{};  ///< for the others; it fits the null's model
  /// How to simulate the statistic from the fit of `restricted`, in place of its χ² distribution.
  std::optional<Resampling> resample{};
  std::shared_ptr<const Method>
      unrestricted{};  ///< for that: the method, with no resampling of its own
};

/// What one fit is for.
struct FitContext {
  bool detailed = false;  ///< it has everything that a single fit reports
  Values labels{};        ///< as in Inference; in a study, the true values
  /// That of the true model, for an estimator from outside. It may be null.
  std::shared_ptr<const Labelling> labelling{};

  /// An estimator's options, with those labels.
  template <typename Options>
  [[nodiscard]] Options in(Options options) const {
    options.inference.labels = labels;
    return options;
  }
};

struct Method {
  std::string name;
  std::string description;
  /// Where its entry in the file has `vary`: that entry's name, and the values that this one takes.
  std::string entry;
  std::vector<std::pair<std::string, std::string>> varied;
  Assignments truth;  ///< true values that are stated for it alone
  Inference inference;
  std::vector<Hypothesis> tests;
  Names keep;  ///< the statuses that enter the summaries, in place of the study's; may be empty
  Settings settings;
  /// Values that were once the default, so that older run folders do not say whether they were set.
  Settings later_settings;
  double time_limit = std::numeric_limits<double>::infinity();
  std::function<Fit(const Table& data, Random& random, const FitContext&)> fit;
  Command command;            ///< for an estimator that runs a program
  bool times_itself = false;  ///< a fit's seconds are its own, where it gives them
  /// The model that says what the units of its data are, and that draws its resamples' outcomes:
  /// its own, or else the file's. It may be null.
  std::shared_ptr<const Model> basis;

  // A built-in estimator has these too.
  std::shared_ptr<const Model> model;
  std::string model_text;  ///< as JSON
  /// The names of what it would estimate. Throws InputError when it cannot fit data of this form,
  /// whatever their values.
  std::function<Names(const Table& data)> estimated;
  /// Those that these data cannot identify. Throws InputError as `fit` would before fitting.
  std::function<Names(const Table& data)> unidentified;
  std::optional<MaximumLikelihood> likelihood;  ///< if it maximises one
  Names saved;                                  ///< the columns that its stages add
  bool uses_moments = false;
  /// As `fit`, where the estimator has more to give.
  std::function<Solution(const Table& data, Random& random, const FitContext&)> solve;
};

/// Fits under the method's time limit, and times it. Every exception but NoResult becomes a
/// failed fit; for a detailed one, an InputError is passed on too.
Fit run_method(const Method& method, const Table& data, Random& random, const FitContext& context);

/// Whether its estimates are an optimum, inside the parameters' limits or at one.
inline bool is_optimum(const Fit& fit) {
  return fit.status == Status::converged || fit.status == Status::boundary;
}

inline const Names status_names{"converged", "boundary", "not_converged", "failed"};
inline const std::string& name_of(Status status) {
  return status_names.at(static_cast<int>(status));
}

/// Adds to the fit's message, unless it is empty.
void add_remark(const std::string& remark, Fit& fit);

}  // namespace covlab
