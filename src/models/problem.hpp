// A likelihood with its parameters and its sample: all that a likelihood-based estimator needs.
#pragma once

#include <functional>

#include "models/likelihood.hpp"
#include "models/model.hpp"
#include "models/single_index.hpp"
#include "parameters/estimands.hpp"
#include "sample/sample.hpp"

namespace covlab {

struct Pooled;

struct Problem;

/// What is known of a likelihood that is a sum over classes.
struct FiniteMixture {
  /// The same likelihood on the distinct units, with the information of EM for its outer product.
  /// It is empty where there are no classes, or where a row's class is inside an integral.
  std::function<std::shared_ptr<const Likelihood>(const Problem&)> for_em{};
  std::vector<int> parameters{};  ///< those that tell the classes apart
};

/// The constants of groups that are concentrated out of a likelihood.
struct Concentration {
  std::size_t count = 0;
  std::size_t left_out = 0;       ///< groups whose constants would be infinite
  std::vector<int> parameters{};  ///< those that they stand in for, which are fixed and not listed
  std::vector<int> groups{};      ///< of the sample's rows, numbered from 0
  /// A row for each group, with its id and its constants. It is empty if there are none.
  std::function<Table(const Vector& natural, const Rule&)> at{};

  /// Gives the fit its count and its table of them, if there are any.
  void describe(const Vector& natural, const Rule& rule, bool detailed, Fit& fit) const;
};

struct Problem {
  ParameterSet parameters;
  Estimands estimands;
  optimise::Domain domain;
  Vector start;    ///< the user's values, and neutral ones from each equation by itself
  Vector typical;  ///< for each positive parameter, the size that the data suggest
  /// Starts that take more work, the most promising first. There may be none.
  std::function<std::vector<Vector>(const Problem&)> better_starts;
  /// Where people differ, the problem in which they do not. The result refers to this one.
  std::function<Pooled(const Problem&)> pooled;
  FiniteMixture mixture;
  Concentration absorbed;
  /// Where they differ, what each one's rows say of them: a row for each unit.
  std::function<Table(const Problem&, const Vector& natural, const Rule&)> people;
  std::shared_ptr<const Labelling> labelling;  ///< null where no label or sign is arbitrary
  std::vector<int> multimodal;                 ///< parameters along which several maxima are common
  std::vector<int> unimodal;   ///< and those that have limits, but no second maximum worth a search
  std::vector<int> nonlinear;  ///< coefficients that a formula is not linear in

  Sample sample;
  Names outcome_columns;
  std::vector<Mask> seen;   ///< for each of those, the rows where it enters the likelihood
  bool is_discrete = true;  ///< the likelihood is a probability, with no density in it
  Levels levels;
  Names remarks;  ///< on how the data were read
  std::shared_ptr<const Likelihood> likelihood;
  /// Where `likelihood` has a log prior in it, and so takes only natural parameters: the one
  /// without.
  std::shared_ptr<const Likelihood> without_prior;
  /// That form of the likelihood, if it has it. The function may be empty.
  std::function<std::optional<SingleIndex>(const Problem&)> single_index;
  /// Throws InputError, naming the cause, when the data plainly cannot identify the parameters.
  std::function<void(const Problem&)> require_identified;
  /// Which formula has no value or derivative there, and in which row.
  /// It is empty if there is none.
  std::function<std::string(const Problem&, const Vector& natural)> fault_at;
  /// The same problem for other rows, laid out as those of `sample` are.
  std::function<Problem(const Table&)> rebind;
  /// Likewise, for the same outcomes with constants alone and independent of each other.
  std::function<Problem(const Table&)> constants_only;
  bool nests_constants_only = false;  ///< and identifies all its parameters there

  /// Makes `domain` from `parameters`, `typical` and `unimodal`.
  void set_domain(const CovarianceOptions& options = {});
  /// Fixes the others at their starts.
  void hold_all_but(const std::vector<int>& free);
};

struct Pooled {
  Problem problem;  ///< with the same parameters, of which those that tell people apart are fixed
  /// Starts for the whole problem, from the estimates of this one. There may be none.
  std::function<std::vector<Vector>(const Vector& estimates)> spread_out;
};

}  // namespace covlab
