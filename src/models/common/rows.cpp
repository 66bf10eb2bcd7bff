#include "models/common/rows.hpp"

#include <utility>

#include "covlab/covlab.hpp"
#include "os/parallel.hpp"

namespace covlab {

Evaluation sum_of_blocks(const std::vector<std::vector<int>>& units, Index parameters, Want want,
                         const Rule& rule,
                         const std::function<Evaluation(std::size_t block, BlockRule&)>& of_block) {
  std::vector<BlockPlans> made(rule.plans ? 0 : units.size());
  const auto compute = [&](std::size_t b) {
    check_interrupt();
    BlockRule own{rule.effort, rule.plans ? &(*rule.plans)[b] : nullptr};
    Evaluation part = of_block(b, own);
    if (!rule.plans) made[b] = std::move(own.made);
    return part;
  };
  Evaluation total =
      Evaluation::of_nothing(units.empty() ? 0 : units.back().back() + 1, parameters, want);
  const auto add = [&](std::size_t b, const Evaluation& part) { return total.add(part, units[b]); };
  if (!parallel_sum(units.size(), compute, add)) return {missing};
  total.rule = rule;
  if (!rule.plans) total.rule.plans = std::make_shared<const decltype(made)>(std::move(made));
  return total;
}

void add_deviations(const Deviations& own, const std::vector<int>& parameters,
                    std::vector<Operand>& inputs, Matrix& room) {
  room.resizeLike(own.values);
  for (Index j = 0; j < room.cols(); ++j) {
    const int k = index_of(parameters, own.parameters[j]);
    if (k < 0) continue;
    compute_column(Expression::Kind::add, inputs[k], {own.values.col(j).data()}, room.rows(),
                   room.col(j).data());
    inputs[k] = {room.col(j).data()};
  }
}

}  // namespace covlab
