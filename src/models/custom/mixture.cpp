#include "models/custom/mixture.hpp"

#include <utility>

#include "models/heterogeneity/mixture.hpp"
#include "sample/distinct.hpp"

namespace covlab::custom {
namespace {

using Kind = Expression::Kind;

/// What a definition's name stands for, and any other formula as it is.
Expression defined_as(Expression formula, const Definitions& definitions) {
  while (formula.kind() == Kind::name && Scope::is_definition(formula.word()))
    formula = std::ranges::find(definitions, formula.word(), &Definition::name)->formula.expression;
  return formula;
}

/// A definition that is itself a sum stays one term.
std::vector<Expression> addends(const Expression& sum) {
  std::vector<Expression> all;
  for (std::vector open{sum}; !open.empty();) {
    const Expression next = open.back();
    open.pop_back();
    if (next.kind() != Kind::add) all.push_back(next);
    if (next.kind() == Kind::add)
      open.insert(open.end(), next.operands().rbegin(), next.operands().rend());
  }
  return all;
}

std::vector<int> parameters_in(const Layout& layout, const Expression& formula) {
  std::vector<int> all;
  for (const Formula& name : layout.spec->names_in({formula, ""})) {
    if (const int p = index_of(layout.row_names, name.expression.word()); p >= 0) all.push_back(p);
  }
  return all;
}

class SumOfTerms : public MixedLikelihood {
 public:
  /// `whole` is the same likelihood as one formula.
  SumOfTerms(const Source& source, const Table& table, std::shared_ptr<const Likelihood> whole)
      : MixedLikelihood(std::move(whole)), weights_(to_vector(source.units.weights)) {
    const Spec& spec = *source.layout->spec;
    for (const Expression& term : mixture_terms(spec)) {
      const auto compiled =
          std::make_shared<const Compiled>(*source.layout, term, spec.scope.definitions());
      terms_.emplace_back(compiled, compiled->data_of(table), source.options.integration);
    }
  }

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    std::vector<ClassTerm> terms;
    for (const BoundRows& term : terms_) {
      BlockRule own{.effort = rule.effort};
      mixing::RowScores rows;
      term.evaluate(natural, {}, own, want != Want::values, rows);
      // A class that cannot have a row has no say in it.
      for (Index row = 0; row < rows.scores.rows(); ++row) {
        if (rows.values[row] == -infinity) rows.scores.row(row).setZero();
      }
      terms.push_back({std::move(rows.values), std::move(rows.scores)});
    }
    Evaluation total = sum_for_em(terms, weights_, want);
    total.rule.effort = rule.effort;
    return total;
  }

 private:
  Vector weights_;
  std::vector<BoundRows> terms_;
};

std::shared_ptr<const Likelihood> for_em(const std::shared_ptr<const Source>& all,
                                         const Problem& problem) {
  const Layout& layout = *all->layout;
  const auto [rows, units, of_each] = distinct_units(problem.sample, layout.spec->fitted_columns());
  const Table table = problem.sample.table().select(rows);
  const auto source = std::make_shared<const Source>(Source{
      all->layout, all->compiled, all->data(rows, Eigen::indexing::all), units, all->options});
  const auto pooled = pooled_likelihood(*source);
  if (!layout.classes) return std::make_shared<SumOfTerms>(*source, table, pooled);
  return layout.over_classes(one_class_likelihood(source, pooled), table, units,
                             Information::complete);
}

}  // namespace

std::vector<Expression> mixture_terms(const Spec& spec) {
  const Definitions& definitions = spec.scope.definitions();
  Expression whole = defined_as(spec.log_likelihood.value().expression, definitions);
  // log_sum_exp() has become m + log Σ exp(x - m).
  const bool has_level = whole.kind() == Kind::add &&
                         defined_as(whole.operands()[0], definitions).kind() == Kind::held;
  if (has_level) whole = Expression(whole.operands()[1]);
  if (whole.kind() != Kind::log) return {};
  std::vector<Expression> terms = addends(defined_as(whole.operands()[0], definitions));
  for (Expression& term : terms) {
    if (term.constant() || (has_level && term.operands()[0].kind() != Kind::subtract)) return {};
    term = has_level ? Expression(term.operands()[0].operands()[0])
                     : Expression::apply(Kind::log, term);
  }
  return terms.size() > 1 ? terms : std::vector<Expression>();
}

std::shared_ptr<const Likelihood> with_classes_alike(const std::shared_ptr<const Layout>& layout,
                                                     const Sample& sample) {
  const std::vector<Expression> terms = mixture_terms(*layout->spec);
  Expression sum;
  for (const Expression& term : terms) sum = sum + term;
  const auto compiled =
      std::make_shared<const Compiled>(*layout, sum / Expression(static_cast<double>(terms.size())),
                                       layout->spec->scope.definitions());
  return pooled_likelihood(
      {layout, compiled, compiled->data_of(sample.table()), sample.units(), {}});
}

FiniteMixture finite_mixture(const std::shared_ptr<const Source>& source) {
  const Layout& layout = *source->layout;
  if (layout.classes) return {std::bind_front(for_em, source), layout.classes->all_parameters()};
  const std::vector<Expression> terms = mixture_terms(*layout.spec);
  std::map<int, std::size_t> uses;
  for (const Expression& term : terms) {
    const std::vector<int> own = parameters_in(layout, term);
    if (own.empty()) return {};
    for (const int p : own) ++uses[p];
  }
  std::erase_if(uses, [&](const auto& entry) { return entry.second == terms.size(); });
  if (uses.empty()) return {};
  FiniteMixture mixture;
  if (!layout.is_heterogeneous()) mixture.for_em = std::bind_front(for_em, source);
  for (const auto& entry : uses) mixture.parameters.push_back(entry.first);
  return mixture;
}

}  // namespace covlab::custom
