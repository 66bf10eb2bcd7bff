#include "models/system/block_sum.hpp"

#include "covlab/covlab.hpp"
#include "models/common/rows.hpp"
#include "models/system/block.hpp"
#include "os/parallel.hpp"

namespace covlab::systems {
namespace {

constexpr std::size_t most_pairs = 500000;  // of one person

class BlockSum : public Likelihood {
 public:
  BlockSum(std::shared_ptr<const Layout> layout, Variation variation, const Table& table,
           const Units& units, const std::vector<int>& active, const LikelihoodOptions& options,
           std::shared_ptr<const Likelihood> pooled)
      : layout_(std::move(layout)),
        variation_(std::move(variation)),
        pooled_(std::move(pooled)),
        rows_(static_cast<double>(table.rows())),
        unit_count_(std::ssize(units.ends)) {
    const std::span<const double> periods =
        options.max_lag > 0 ? table.numbers(layout_->spec->data.period) : std::span<const double>();
    const auto for_each_term = [&](std::size_t unit, const auto& visit) {
      if (variation_.width > 1 && options.pairwise)
        return for_each_pair(units, unit, periods, options.max_lag, visit);
      if (variation_.width > 1) return visit(rows_of_unit(units, unit));
      for (std::size_t row = units.first_row(unit); row < units.ends[unit]; ++row)
        visit(std::span(&row, 1));
    };
    const auto size_of = [&](std::size_t unit) {
      if (variation_.width == 1 || !options.pairwise) return units.rows_of(unit);
      std::size_t pairs = 0;
      for_each_term(unit, [&](auto) {
        if (++pairs > most_pairs)
          reject(
              R"({}: this person has {} rows, which make too many pairs. Use "ml", or a "max_lag".)",
              table.place(units.first_row(unit)), units.rows_of(unit));
      });
      return pairs;
    };
    // One after another, so that of several faults in the data the same one is always reported.
    for (int next = 0; next < unit_count_;) {
      Stacks stacks(variation_.width);
      Units own;
      std::vector<int>& numbers = units_.emplace_back();
      std::size_t size = 0;
      do {
        size += size_of(next);
        for_each_term(next, [&](std::span<const std::size_t> rows) { stacks.add(rows); });
        own.ends.push_back(stacks.size());
        own.weights.push_back(units.weights[next]);
        numbers.push_back(next);
      } while (++next < unit_count_ && size + size_of(next) <= block_rows);
      blocks_.push_back(std::make_unique<Block>(*layout_, variation_, stacks.in(table), own, active,
                                                options, blocks_.size()));
    }
  }

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    return sum_of_blocks(units_, natural.size(), want, rule, [&](std::size_t b, BlockRule& own) {
      return blocks_[b]->evaluate(natural, want, own);
    });
  }

  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural,
                                              const Rule& rule) const override {
    if (!is_plain()) return {};
    Matrix total = Matrix::Zero(natural.size(), natural.size());
    const auto add = [&](std::size_t, const std::optional<Matrix>& part) {
      if (part) total += *part;
      return part.has_value();
    };
    const auto compute = [&](std::size_t b) { return blocks_[b]->hessian(natural, rule.effort); };
    if (!over_blocks(compute, add)) return {};
    return Matrix((total + total.transpose()) / 2);
  }

  [[nodiscard]] bool has_hessian() const override {
    return is_plain() && std::all_of(blocks_.begin(), blocks_.end(), [](const auto& block) {
             return block->terms().has_hessian();
           });
  }

  [[nodiscard]] Matrix metric(const Vector& natural) const override {
    if (pooled_) return pooled_->metric(natural);
    const Vector scales = layout_->errors->scales(natural);
    Matrix total = Matrix::Zero(natural.size(), natural.size());
    Vector second_derivatives = Vector::Zero(natural.size());
    const auto compute = [&](std::size_t b) {
      Matrix sum = Matrix::Zero(natural.size(), natural.size());
      for (const auto& [equation, is_exact, slopes] : blocks_[b]->margins(natural)) {
        const double weight = 1 / (rows_ * scales[equation] * scales[equation]);
        sum(slopes.parameters, slopes.parameters) +=
            outer_product(slopes.values, Vector::Constant(slopes.values.rows(), weight));
      }
      blocks_[b]->add_loadings_metric(natural, scales * std::sqrt(rows_), sum);
      return std::pair(sum, blocks_[b]->squared_second_derivatives(natural, scales));
    };
    (void)over_blocks(compute, [&](std::size_t, const auto& part) {
      total += part.first;
      second_derivatives += part.second / rows_;
      return true;
    });
    layout_->errors->add_metric(natural, total);
    // Where a formula has no slope, as b² has none at 0, its second derivative sets the unit.
    total.diagonal() = total.diagonal().cwiseMax(second_derivatives.cwiseSqrt());
    return total;
  }

  [[nodiscard]] std::optional<Limit> separation(const Vector& natural) const override {
    if (pooled_) return pooled_->separation(natural);
    std::vector<Margin> margins;
    for (const auto& block : blocks_) margins = joined(std::move(margins), block->margins(natural));
    return find_separation(*layout_, margins);
  }

  [[nodiscard]] std::vector<Limit> vanishing_variances(const Vector& natural) const override {
    return layout_->errors->vanishing_variances(natural);
  }

  [[nodiscard]] Names warnings(const Vector& natural) const override {
    return layout_->errors->doubts(natural);
  }

  [[nodiscard]] std::vector<normal::Integration> integration() const override {
    std::set<normal::Integration> methods;
    for (const auto& block : blocks_) methods.merge(block->terms().integration());
    return {methods.begin(), methods.end()};
  }

  [[nodiscard]] bool has_early_rule() const override {
    return std::ranges::any_of(blocks_,
                               [](const auto& block) { return block->terms().has_early_rule(); });
  }

  [[nodiscard]] Vector conventional(const Vector& natural) const override {
    return layout_->errors->conventional(natural);
  }

 private:
  [[nodiscard]] bool is_plain() const {
    return variation_.factors.empty() && variation_.width == 1;
  }

  template <typename Compute, typename Add>
  [[nodiscard]] bool over_blocks(Compute compute, Add add) const {
    const auto interruptible = [&](std::size_t b) {
      check_interrupt();
      return compute(b);
    };
    return parallel_sum(blocks_.size(), interruptible, add);
  }

  std::shared_ptr<const Layout> layout_;
  Variation variation_;
  std::shared_ptr<const Likelihood> pooled_;
  double rows_;
  Index unit_count_;
  std::vector<std::unique_ptr<Block>> blocks_;
  std::vector<std::vector<int>> units_;  // of each block
};

}  // namespace

std::shared_ptr<const Likelihood> sum_over_blocks(std::shared_ptr<const Layout> layout,
                                                  Variation variation, const Table& table,
                                                  const Units& units,
                                                  const std::vector<int>& active,
                                                  const LikelihoodOptions& options,
                                                  std::shared_ptr<const Likelihood> pooled) {
  return std::make_shared<BlockSum>(std::move(layout), std::move(variation), table, units, active,
                                    options, std::move(pooled));
}

}  // namespace covlab::systems
