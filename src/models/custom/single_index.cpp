#include "models/custom/single_index.hpp"

#include "formula/program.hpp"

namespace covlab::custom {
namespace {

const std::string index_name = "[index]";

/// Puts the index's name for each smallest part that has all the free parameters.
class IndexFinder {
 public:
  explicit IndexFinder(const Names& free) : count_(free.size()), free_(free) {}

  Expression replaced(const Expression& formula) {
    const std::size_t own = parameters_in(formula);
    if (own == 0) return formula;
    const auto is_partial = [&](const Expression& operand) {
      return parameters_in(operand) % count_ != 0;
    };
    if (!formula.operands().empty() && std::ranges::none_of(formula.operands(), is_partial))
      return formula.rebuilt([&](const Expression& operand) { return replaced(operand); });
    is_single = is_single && own == count_ && (!index || index->canonical() == formula.canonical());
    index = formula;
    return Expression::name(index_name);
  }

  [[nodiscard]] std::size_t parameters_in(const Expression& formula) const {
    return std::ranges::count_if(formula.names(),
                                 [&](const std::string& name) { return contains(free_, name); });
  }

  std::optional<Expression> index;
  bool is_single = true;

 private:
  std::size_t count_;
  const Names& free_;
};

}  // namespace

std::optional<SingleIndex> single_index(const Layout& layout, const Table& rows) {
  const Spec& spec = *layout.spec;
  if (layout.is_heterogeneous() || !spec.covariances.empty()) return {};
  Names free;
  Values zeros;
  for (int p = 0; p < layout.row_parameters; ++p) {
    zeros[layout.row_names[p]] = layout.parameters[p].fixed.value_or(0);
    if (!layout.parameters[p].fixed) free.push_back(layout.row_names[p]);
  }
  IndexFinder finder(free);
  Definitions definitions =
      needed_for(spec.scope.definitions(), spec.log_likelihood.value().expression);
  definitions.push_back({"", *spec.log_likelihood});
  for (Definition& one : definitions)
    one.formula.expression = finder.replaced(one.formula.expression);
  if (!finder.index || !finder.is_single) return {};
  const Expression formula = definitions.back().formula.expression;
  definitions.pop_back();

  Table table = with_pi(rows);
  DataParts of_parameters(joined(free, {index_name}));
  Definitions of_data;
  for (const Definition& one : definitions) {
    if (of_parameters.varies(one.formula.expression)) {
      of_parameters.add_varying(one.name);
    } else {
      of_data.push_back(one);
    }
  }
  add_values(of_data, table, zeros);
  SingleIndex result{
      {}, Matrix::Zero(static_cast<Index>(table.rows()), layout.parameters.size()), {}};
  for (const std::string& name : free) {
    const Expression column = finder.index->derivative(name);
    if (of_parameters.varies(column)) return {};
    result.design.col(index_of(layout.row_names, name)) = to_vector(column.evaluate(table, zeros));
  }
  const auto varies = [&](const std::string& name) {
    return of_parameters.varies(Expression::name(name));
  };
  const auto is_foreign = [&](const std::string& name) {
    return varies(name) && !contains(free, name);
  };
  if (std::ranges::any_of(finder.index->compared_names(), varies) ||
      std::ranges::any_of(finder.index->names(), is_foreign))
    return {};
  result.offset = to_vector(finder.index->evaluate(table, zeros));
  if (!result.design.allFinite() || !result.offset.allFinite()) return {};

  const auto program =
      std::make_shared<const Program>(formula, Names{index_name}, Names(), definitions);
  if (!program->calls().empty()) return {};
  Matrix data(table.rows(), program->data().size());
  for (Index k = 0; k < data.cols(); ++k)
    data.col(k) = to_vector(program->data()[k].evaluate(table, zeros));
  result.at = [program, data](const Vector& index) {
    std::vector<Operand> inputs{{index.data()}};
    for (Index k = 0; k < data.cols(); ++k) inputs.push_back({data.col(k).data()});
    Matrix both(index.size(), 2);
    program->run(inputs, index.size(), std::array{both.col(0).data(), both.col(1).data()});
    return both;
  };
  return result;
}

}  // namespace covlab::custom
