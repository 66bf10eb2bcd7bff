#include "models/custom/rows.hpp"

#include <cmath>
#include <utility>

#include "models/common/rows.hpp"

namespace covlab::custom {
namespace {

std::vector<int> row_parameters_if(const Layout& layout, bool moving) {
  const std::vector<int> targets = (layout.between + layout.within).targets();
  std::vector<int> some = first_integers(layout.row_parameters);
  std::erase_if(some,
                [&](int p) { return (layout.may_move(p) || contains(targets, p)) != moving; });
  return some;
}

Names row_names_at(const Layout& layout, const std::vector<int>& some) {
  Names names;
  for (const int p : some) names.push_back(layout.row_names[p]);
  return names;
}

/// For each row, the first column that it lacks; or else empty.
Names lacking_columns(const Spec& spec, const Compiled& compiled, const Table& table,
                      const Matrix& data) {
  Names lacking(table.rows());
  const auto blame = [&](const Names& columns, const auto& is_at_fault) {
    for (const std::string& name : columns) {
      const Column* column = table.find(name);
      for (std::size_t row = 0; column != nullptr && row < table.rows(); ++row) {
        if (std::isnan(column->values[row]) && is_at_fault(row) && lacking[row].empty())
          lacking[row] = name;
      }
    }
  };
  const std::vector<Mask> needs =
      data.hasNaN() ? compiled.program.needs(data).data : std::vector<Mask>();
  for (Index k = 0; k < std::ssize(needs); ++k) {
    if (!data.col(k).hasNaN()) continue;
    blame(spec.columns_of({compiled.program.data()[k], ""}),
          [&](std::size_t row) { return needs[k][row] != 0 && std::isnan(data(row, k)); });
  }
  blame(spec.classes.on, [](std::size_t) { return true; });
  return lacking;
}

}  // namespace

Compiled::Compiled(const Layout& layout, const Expression& formula, const Definitions& definitions)
    : scored(row_parameters_if(layout, true)),
      held(row_parameters_if(layout, false)),
      program(formula, row_names_at(layout, scored), row_names_at(layout, held),
              needed_for(definitions, formula)) {}

Matrix Compiled::data_of(const Table& table) const {
  Table extended = with_pi(table);
  Values numbers;
  add_values(program.data_definitions(), extended, numbers);
  Matrix data(table.rows(), program.data().size());
  for (Index k = 0; k < data.cols(); ++k)
    data.col(k) = to_vector(program.data()[k].evaluate(extended, numbers));
  return data;
}

BoundRows::BoundRows(std::shared_ptr<const Compiled> compiled, Matrix data,
                     const normal::IntegrationOptions& integration, std::size_t number)
    : compiled_(std::move(compiled)),
      data_(std::move(data)),
      integration_(integration),
      number_(number) {
  if (!compiled_->program.calls().empty()) wanted_ = compiled_->program.needs(data_).calls;
}

bool BoundRows::evaluate(const Vector& natural, const Deviations& own, BlockRule& rule,
                         bool with_scores, mixing::RowScores& out) const {
  const Index rows = data_.rows();
  const std::vector<int>& scored = compiled_->scored;
  std::vector<Operand> inputs;
  for (const int p : joined(scored, compiled_->held)) inputs.push_back({&natural[p], false});
  Matrix varying;
  add_deviations(own, scored, inputs, varying);
  for (Index k = 0; k < data_.cols(); ++k) inputs.push_back({data_.col(k).data()});

  out.values.resize(rows);
  std::vector<double*> outputs{out.values.data()};
  if (with_scores) {
    out.scores.resize(rows, natural.size());
    for (const int p : compiled_->held) out.scores.col(p).setZero();
    out.scores.rightCols(natural.size() - std::ssize(scored) - std::ssize(compiled_->held))
        .setZero();
    for (const int p : scored) outputs.push_back(out.scores.col(p).data());
  }
  compiled_->program.run(inputs, rows, outputs,
                         {.integration = integration_,
                          .effort = rule.effort,
                          .held = rule.held,
                          .made = &rule.made,
                          .stream = number_},
                         wanted_);
  return true;
}

Matrix usable_data(const Spec& spec, const Compiled& compiled, Sample& sample) {
  const Matrix data = compiled.data_of(sample.table());
  Names lacking = lacking_columns(spec, compiled, sample.table(), data);
  Mask kept;
  Names columns;
  for (const std::string& name : lacking) {
    kept.push_back(name.empty() ? 1 : 0);
    if (!name.empty()) add_once(columns, name);
  }
  for (const std::string& column : columns) {
    Mask rows;
    for (const std::string& name : lacking) rows.push_back(name == column ? 1 : 0);
    sample.leave_out(rows, "missing " + column);
    std::erase(lacking, column);
  }
  return columns.empty() ? data : Matrix(data(marked(kept), Eigen::indexing::all));
}

}  // namespace covlab::custom
