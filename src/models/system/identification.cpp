#include "models/system/identification.hpp"

#include "covlab/random.hpp"
#include "models/system/error_model.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

/// The cross products of the derivatives of the means by the coefficients: as they are, and after
/// removing what cannot matter, which is a shift of all utilities or one that the cuts absorb.
class CrossProducts {
 public:
  CrossProducts(const Table& table, Vector point, Index size)
      : table_(table),
        point_(std::move(point)),
        raw_(Vector::Zero(size)),
        net_(Matrix::Zero(size, size)) {}

  void add(const Layout& layout, const Outcome& outcome, const Observed& observed) {
    std::vector<std::shared_ptr<const Jacobian>> predictors;
    std::vector<int> at;
    for (int k = 0; k < outcome.equation_count(); ++k) {
      const Equation& equation = layout.equations[outcome.equation + k];
      predictors.push_back(Predictor(equation.mean, table_, observed.used[k]).at(point_).jacobian);
      if (outcome.type->traits().formula_sets_limits)
        predictors.push_back(Predictor(equation.direct, table_, observed.seen).at(point_).jacobian);
    }
    for (const auto& predictor : predictors) {
      for (const int p : predictor->parameters) add_once(at, p);
    }
    const auto rows = static_cast<Index>(table_.rows());
    const auto spread = [&](const std::shared_ptr<const Jacobian>& predictor) {
      Matrix design = Matrix::Zero(rows, std::ssize(at));
      for (Index k = 0; k < predictor->values.cols(); ++k) {
        design.col(index_of(at, predictor->parameters[k])) = predictor->values.col(k);
      }
      return design;
    };
    Matrix base = Matrix::Zero(rows, std::ssize(at));
    const bool absorbs = !outcome.type->traits().has_constant &&
                         std::none_of(outcome.own.begin(), outcome.own.end(),
                                      [&](int p) { return layout.parameters[p].fixed; });
    if (absorbs && base.size() > 0)
      base.rowwise() = spread(predictors[0]).row(index_of(observed.seen, 1));
    for (int k = 0; k < std::ssize(outcome.alternatives); ++k) {
      const Matrix design = spread(predictors[k]);
      for (Index row = 0; row < rows; ++row) {
        if (observed.code[row] == k) base.row(row) = design.row(row);
      }
    }
    for (std::size_t k = 0; k < predictors.size(); ++k) {
      const Mask& used = observed.used[outcome.is_choice() ? k : 0];
      const Vector weights = to_vector({used.begin(), used.end()});
      const Matrix design = spread(predictors[k]);
      raw_(at) += design.colwise().squaredNorm().transpose();
      net_(at, at) += outer_product(design - base, weights);
    }
    for (const int p : at) {
      if (absorbs || outcome.is_choice()) shifted_.try_emplace(p, &outcome);
    }
  }

  void require_full_rank(const Layout& layout, const std::vector<int>& free) const {
    if (!net_.allFinite()) return;  // the fit reports a formula that has no value
    Names names;
    for (const int k : whiten(submatrix(net_, free), 1e-13).undetermined) {
      names.push_back(layout.coefficients[free[k]]);
    }
    if (names.empty()) return;
    const int first = index_of(layout.coefficients, names[0]);
    const std::string start = fmt::format("{}: with {}, {} cannot be identified",
                                          layout.spec->place, table_.source(), join_some(names));
    if (raw_[first] == 0) {
      reject("{}: what '{}' multiplies is 0 in every row used. Remove that term.", start, names[0]);
    }
    const Outcome* outcome = shifted_.contains(first) ? shifted_.at(first) : nullptr;
    if (outcome == nullptr || net_(first, first) > 0) {
      reject("{}: their columns are collinear{}. Remove one, or hold it with \"fixed\".", start,
             outcome == nullptr
                 ? ""
                 : fmt::format(", or add up to a shift of all of '{}'", outcome->name));
    }
    if (!outcome->is_choice()) {
      reject(
          "{}: '{}' is a constant in the ordinal outcome '{}', whose cuts take that role. Remove "
          "it, or hold one cut with \"fixed\".",
          start, names[0], outcome->name);
    }
    reject(
        "{}: what '{}' multiplies is the same in all alternatives of '{}', and only differences "
        "in utility matter. Leave it out of one alternative, or give each its own parameter.",
        start, names[0], outcome->name);
  }

 private:
  const Table& table_;
  Vector point_;
  Vector raw_;
  Matrix net_;
  std::map<int, const Outcome*> shifted_;
};

}  // namespace

void require_identified(const Layout& layout, const Problem& problem) {
  const Table& table = problem.sample.table();
  const std::vector<Observed> observed = observe(layout, table, layout.spec->all_outcomes());
  for (std::size_t o = 0; o < observed.size(); ++o) {
    const Outcome& outcome = layout.outcomes[o];
    if (!contains(observed[o].seen, 1)) {
      reject("{}: the outcome '{}' is never observed in {}. Check its column{}.", outcome.place,
             outcome.name, table.source(), outcome.observed_if ? " and \"observed_if\"" : "");
    }
    outcome.type->require_identified(layout, outcome, observed[o], table);
  }
  layout.errors->require_identified(observed, table);

  // Loadings show in the covariance too, so the means alone do not decide about them.
  std::vector<int> free;
  Vector point = problem.start;
  Random random("a point in general position");
  for (int p = 0; p < std::ssize(layout.coefficients); ++p) {
    if (layout.parameters[p].fixed) continue;
    free.push_back(p);
    point[p] += 0.01 * (1 + random.uniform());
  }
  for (const Equation& equation : layout.equations) {
    for (const Differentiated& loading : equation.loadings) {
      std::erase_if(free, [&](int p) { return contains(loading.parameters, p); });
    }
  }
  CrossProducts products(table, point, std::ssize(layout.coefficients));
  for (std::size_t o = 0; o < observed.size(); ++o)
    products.add(layout, layout.outcomes[o], observed[o]);
  products.require_full_rank(layout, free);
}

}  // namespace covlab::systems
