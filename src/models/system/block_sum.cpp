#include "models/system/block_sum.hpp"

#include "covlab/covlab.hpp"
#include "models/common/rows.hpp"
#include "models/system/block.hpp"
#include "os/parallel.hpp"

namespace covlab::systems {
namespace {

constexpr std::size_t most_pairs = 500000;  // of one person

/// The rows of one block's terms.
struct Members {
  Units units;
  std::vector<std::size_t> first, second;
  Mask has_second;

  /// A person with one row has that by itself.
  void add(const Units& all, std::size_t unit, bool pairs_rows) {
    for (std::size_t row = all.first_row(unit); row < all.ends[unit]; ++row) {
      if (!pairs_rows || all.rows_of(unit) == 1) add_term(row, row);
      for (std::size_t later = row + 1; pairs_rows && later < all.ends[unit]; ++later)
        add_term(row, later);
    }
    units.ends.push_back(first.size());
    units.weights.push_back(all.weights[unit]);
  }

  void add_term(std::size_t row, std::size_t other) {
    first.push_back(row);
    second.push_back(other);
    has_second.push_back(row != other ? 1 : 0);
  }
};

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
    const bool pairs_rows = variation_.pairs_rows;
    const auto terms_of = [&](std::size_t unit) {
      const std::size_t rows = units.rows_of(unit);
      return pairs_rows ? std::max<std::size_t>(1, rows * (rows - 1) / 2) : rows;
    };
    // One after another, so that of several faults in the data the same one is always reported.
    for (int next = 0; next < unit_count_;) {
      Members own;
      std::vector<int>& numbers = units_.emplace_back();
      do {
        if (terms_of(next) > most_pairs && pairs_rows) {
          reject("{}: this person has {} rows, which make too many pairs. Use \"ml\".",
                 table.place(units.first_row(next)), units.rows_of(next));
        }
        own.add(units, next, pairs_rows);
        numbers.push_back(next);
      } while (++next < unit_count_ && own.first.size() + terms_of(next) <= block_rows);
      const Table second = pairs_rows ? table.select(own.second) : Table();
      blocks_.push_back(std::make_unique<Block>(
          *layout_, variation_,
          BlockRows{table.select(own.first), pairs_rows ? &second : nullptr, own.has_second},
          own.units, active, options, blocks_.size()));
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
    return variation_.factors.empty() && !variation_.pairs_rows;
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
