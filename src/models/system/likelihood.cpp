#include "models/system/likelihood.hpp"

#include "base/parallel.hpp"
#include "covlab/covlab.hpp"
#include "models/system/block.hpp"

namespace covlab::systems {
namespace {

// A block's scores fit in the second-level cache. Its size is fixed and blocks are summed in order,
// so no result depends on the number of threads. Only a unit of more rows makes a larger block.
constexpr std::size_t block_rows = 1024;

void add_part(const Evaluation& part, Index first_unit, Evaluation& total) {
  total.value += part.value;
  if (part.gradient.size() > 0) total.gradient += part.gradient;
  if (part.information.size() > 0) total.information += part.information;
  if (part.unit_values.size() > 0)
    total.unit_values.segment(first_unit, part.unit_values.size()) = part.unit_values;
  if (part.scores.size() > 0) total.scores.middleRows(first_unit, part.scores.rows()) = part.scores;
}

class SystemLikelihood : public Likelihood {
 public:
  SystemLikelihood(std::shared_ptr<const Layout> layout, const Table& table, const Units& units,
                   const std::vector<int>& active, const LikelihoodOptions& options)
      : layout_(std::move(layout)),
        draws_(options.integration.points),
        rows_(static_cast<double>(table.rows())) {
    // One after another, so that of several faults in the data the same one is always reported.
    for (std::size_t next = 0, first_row = 0; next < units.ends.size();
         first_row = units.ends[next - 1]) {
      Units own;
      do {
        own.ends.push_back(units.ends[next] - first_row);
        own.weights.push_back(units.weights[next]);
      } while (++next < units.ends.size() && units.ends[next] - first_row <= block_rows);
      std::vector<std::size_t> rows = first_integers(own.ends.back());
      for (std::size_t& row : rows) row += first_row;
      blocks_.push_back(std::make_unique<Block>(*layout_, table.select(rows), own, active, options,
                                                blocks_.size()));
      first_units_.push_back(static_cast<Index>(next));
    }
  }

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    const auto points =
        layout_->spread ? normal_draws(*layout_, natural, draws_, want != Want::values) : nullptr;
    if (layout_->spread && !points) return {missing};
    std::vector<BlockPlans> made(rule.plans ? 0 : blocks_.size());
    const auto compute = [&](std::size_t b) {
      if (points) return blocks_[b]->evaluate(*points, want, rule.effort);
      BlockRule own{rule.effort, rule.plans ? &(*rule.plans)[b] : nullptr};
      Evaluation part = blocks_[b]->evaluate(natural, want, own);
      if (!rule.plans) made[b] = std::move(own.made);
      return part;
    };
    Evaluation total = empty_total(natural.size(), want);
    const auto add = [&](std::size_t b, const Evaluation& part) {
      add_part(part, first_units_[b], total);
      return part.gradient.size() + part.unit_values.size() > 0 || std::isfinite(part.value);
    };
    if (!over_blocks(compute, add)) return {missing};
    total.rule = rule;
    if (!rule.plans) total.rule.plans = std::make_shared<const decltype(made)>(std::move(made));
    return total;
  }

  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural) const override {
    if (layout_->spread) return {};
    Matrix total = Matrix::Zero(natural.size(), natural.size());
    const auto add = [&](std::size_t, const std::optional<Matrix>& part) {
      if (part) total += *part;
      return part.has_value();
    };
    if (!over_blocks([&](std::size_t b) { return blocks_[b]->hessian(natural); }, add)) return {};
    return Matrix((total + total.transpose()) / 2);
  }

  [[nodiscard]] bool has_hessian() const override {
    return !layout_->spread && std::all_of(blocks_.begin(), blocks_.end(), [](const auto& block) {
      return block->terms().has_hessian();
    });
  }

  [[nodiscard]] Matrix metric(const Vector& natural) const override {
    const Vector scales = layout_->errors->scales(natural);
    Matrix total = Matrix::Zero(natural.size(), natural.size());
    Vector bends = Vector::Zero(natural.size());
    const auto compute = [&](std::size_t b) {
      Matrix sum = Matrix::Zero(natural.size(), natural.size());
      for (const auto& [equation, is_exact, slopes] : blocks_[b]->margins(natural)) {
        const double weight = 1 / (rows_ * scales[equation] * scales[equation]);
        sum(slopes.parameters, slopes.parameters) +=
            outer_product(slopes.values, Vector::Constant(slopes.values.rows(), weight));
      }
      return std::pair(sum, blocks_[b]->squared_bends(natural, scales));
    };
    (void)over_blocks(compute, [&](std::size_t, const auto& part) {
      total += part.first;
      bends += part.second / rows_;
      return true;
    });
    layout_->errors->add_metric(natural, total);
    // Where a formula has no slope, as b² has none at 0, its bend sets the unit.
    total.diagonal() = total.diagonal().cwiseMax(bends.cwiseSqrt());
    return total;
  }

  [[nodiscard]] std::optional<Limit> separation(const Vector& natural) const override {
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

  [[nodiscard]] Vector conventional(const Vector& natural) const override {
    return layout_->errors->conventional(natural);
  }

 private:
  [[nodiscard]] Evaluation empty_total(Index size, Want want) const {
    Evaluation total;
    if (want != Want::values) total.gradient.setZero(size);
    if (want == Want::information) total.information.setZero(size, size);
    if (want == Want::values || want == Want::scores) total.unit_values.resize(first_units_.back());
    if (want == Want::scores) total.scores.resize(first_units_.back(), size);
    return total;
  }

  /// Computes in parallel and adds in order, until `add` returns false. Blocks go in rounds, which
  /// bounds the memory that their results take.
  template <typename Compute, typename Add>
  [[nodiscard]] bool over_blocks(Compute compute, Add add) const {
    const std::size_t round = 16 * static_cast<std::size_t>(thread_count());
    for (std::size_t first = 0; first < blocks_.size(); first += round) {
      std::vector<std::invoke_result_t<Compute, std::size_t>> parts(
          std::min(round, blocks_.size() - first));
      parallel_for(parts.size(), [&](std::size_t b) {
        check_interrupt();
        parts[b] = compute(first + b);
      });
      for (std::size_t b = 0; b < parts.size(); ++b) {
        if (!add(first + b, parts[b])) return false;
      }
    }
    return true;
  }

  std::shared_ptr<const Layout> layout_;
  int draws_;
  double rows_;
  std::vector<std::unique_ptr<Block>> blocks_;
  std::vector<Index> first_units_{0};  // of each block, and then their number
};

}  // namespace

std::shared_ptr<const Likelihood> make_likelihood(const std::shared_ptr<const Layout>& layout,
                                                  const Table& table, const Units& units,
                                                  const std::vector<int>& active,
                                                  const LikelihoodOptions& options) {
  return std::make_shared<SystemLikelihood>(layout, table, units, active, options);
}

}  // namespace covlab::systems
