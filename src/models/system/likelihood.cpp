#include "models/system/likelihood.hpp"

#include <numeric>

#include "base/parallel.hpp"
#include "covlab/covlab.hpp"
#include "models/system/error_model.hpp"
#include "models/system/latent.hpp"

namespace covlab::systems {
namespace {

// A block's scores fit in the second-level cache. Its size is fixed and blocks are summed in order,
// so no result depends on the number of threads.
constexpr std::size_t block_rows = 1024;

class Block {
 public:
  Block(const Layout& layout, const Table& table, Vector weights, const std::vector<int>& active,
        const LikelihoodOptions& options, std::size_t number)
      : equations_(layout, table, active),
        terms_(layout.spec->errors->terms(layout, table, equations_.observed(), options, number)),
        weights_(std::move(weights)) {}

  Evaluation evaluate(const Vector& natural, Want want, Pass pass) {
    if (!equations_.update(natural)) return {missing};
    const Index size = natural.size();
    Tally& tally = empty_tally(size);
    Evaluation result{0, Vector::Zero(size)};
    if (want == Want::information) result.information.setZero(size, size);
    const auto end_of_layer = [&](const std::vector<int>& outcomes,
                                  const std::vector<int>& parameters) {
      if (want == Want::information) close_layer(outcomes, parameters, tally, result);
    };
    if (!terms_->add(natural, equations_.limits(), pass, tally, end_of_layer)) return {missing};
    if (want != Want::information) result.gradient = complete_scores(tally);
    result.value = tally.values.dot(weights_);
    if (want == Want::rows) {
      result.row_values = tally.values;
      result.scores = tally.scores;
    }
    return result;
  }

  std::optional<Matrix> hessian(const Vector& natural) {
    if (!equations_.update(natural)) return {};
    auto result = terms_->hessian(natural, equations_.curving(weights_, natural.size()));
    if (result) add_own_curvature(natural, *result);
    return result;
  }

  [[nodiscard]] const Terms& terms() const { return *terms_; }

 private:
  /// The thread's own storage, which the next call overwrites.
  [[nodiscard]] Tally& empty_tally(Index size) const {
    static thread_local Tally storage;
    Tally& tally = storage;
    const Index rows = weights_.size();
    tally.values.setZero(rows);
    tally.scores.setZero(rows, size);
    for (Matrix* part :
         {&tally.derivatives.mean, &tally.derivatives.lower, &tally.derivatives.upper}) {
      part->setZero(rows, equations_.limits().mean.cols());
    }
    return tally;
  }

  /// Adds the scores that come through the means and limits, and returns the sum of all.
  Vector complete_scores(Tally& tally) const {
    for (int o = 0; o < std::ssize(equations_.observed()); ++o) {
      equations_.move_to_scores(o, tally.derivatives, tally.scores);
    }
    return cross_product(tally.scores, weights_, Matrix::Ones(weights_.size(), 1));
  }

  /// What nonlinear means and limits add to the Hessian. The derivatives by them are held
  /// meanwhile.
  void add_own_curvature(const Vector& natural, Matrix& hessian) {
    const std::vector<int> nonlinear = equations_.nonlinear_parameters();
    if (nonlinear.empty()) return;
    Tally& tally = empty_tally(natural.size());
    terms_->add(natural, equations_.limits(), Pass::usual, tally, [](const auto&, const auto&) {});
    const Limits held = tally.derivatives;
    const auto gradient_at = [&](const Vector& parameters) {
      equations_.update(parameters);
      tally.derivatives = held;
      tally.scores.setZero();
      return complete_scores(tally);
    };
    const Vector here = gradient_at(natural);
    for (const int p : nonlinear) {
      const double step = small_step(natural[p]);
      hessian.col(p) +=
          (gradient_at(natural + step * Vector::Unit(natural.size(), p)) - here) / step;
    }
  }

  /// Adds one layer's scores and their outer product to `result`, and clears them.
  void close_layer(const std::vector<int>& outcomes, const std::vector<int>& parameters,
                   Tally& tally, Evaluation& result) const {
    std::set<int> touched(parameters.begin(), parameters.end());
    for (const int o : outcomes) {
      equations_.move_to_scores(o, tally.derivatives, tally.scores);
      for (const int p : equations_.parameters_of(o)) touched.insert(p);
    }
    const std::vector<int> at(touched.begin(), touched.end());
    Matrix scores(weights_.size(), at.size());
    for (Index k = 0; k < scores.cols(); ++k) {
      scores.col(k) = tally.scores.col(at[k]);
      result.gradient[at[k]] += scores.col(k).dot(weights_);
      tally.scores.col(at[k]).setZero();
    }
    result.information(at, at) += outer_product(scores, weights_);
  }

  Equations equations_;
  std::unique_ptr<Terms> terms_;
  Vector weights_;
};

class SystemLikelihood : public Likelihood {
 public:
  SystemLikelihood(std::shared_ptr<const Layout> layout, const Table& table,
                   const std::vector<double>& weights, const std::vector<int>& active,
                   const LikelihoodOptions& options)
      : layout_(std::move(layout)),
        rows_(std::ssize(weights)),
        blocks_((table.rows() + block_rows - 1) / block_rows) {
    // One after another, so that of several faults in the data the same one is always reported.
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      std::vector<std::size_t> rows(std::min(block_rows, table.rows() - b * block_rows));
      std::iota(rows.begin(), rows.end(), b * block_rows);
      blocks_[b] = std::make_unique<Block>(
          *layout_, table.select(rows),
          Eigen::Map<const Vector>(&weights[rows[0]], std::ssize(rows)), active, options, b);
    }
  }

  Evaluation evaluate(const Vector& natural, Want want, Pass pass) override {
    const Index size = natural.size();
    Evaluation total{0, Vector::Zero(size)};
    if (want == Want::information) total.information.setZero(size, size);
    if (want == Want::rows) {
      total.row_values.resize(rows_);
      total.scores.resize(rows_, size);
    }
    const auto add = [&](std::size_t b, const Evaluation& part) {
      if (part.gradient.size() != size) return false;
      total.value += part.value;
      total.gradient += part.gradient;
      if (want == Want::information) total.information += part.information;
      if (want != Want::rows) return true;
      const auto row = static_cast<Index>(b * block_rows);
      total.row_values.segment(row, part.row_values.size()) = part.row_values;
      total.scores.middleRows(row, part.scores.rows()) = part.scores;
      return true;
    };
    if (!over_blocks([&](Block& block) { return block.evaluate(natural, want, pass); }, add))
      return {missing};
    return total;
  }

  std::optional<Matrix> hessian(const Vector& natural) override {
    Matrix total = Matrix::Zero(natural.size(), natural.size());
    const auto add = [&](std::size_t, const std::optional<Matrix>& part) {
      if (part) total += *part;
      return part.has_value();
    };
    if (!over_blocks([&](Block& block) { return block.hessian(natural); }, add)) return {};
    return Matrix((total + total.transpose()) / 2);
  }

  [[nodiscard]] std::vector<normal::Integration> integration() const override {
    std::set<normal::Integration> methods;
    for (const auto& block : blocks_) methods.merge(block->terms().integration());
    return {methods.begin(), methods.end()};
  }

  [[nodiscard]] Vector conventional(const Vector& natural) const override {
    return with_positive_first_loadings(*layout_, natural);
  }

 private:
  /// Computes in parallel and adds in order, until `add` returns false. Blocks go in rounds, which
  /// bounds the memory that their results take.
  template <typename Compute, typename Add>
  bool over_blocks(Compute compute, Add add) {
    const std::size_t round = 16 * static_cast<std::size_t>(thread_count());
    for (std::size_t first = 0; first < blocks_.size(); first += round) {
      std::vector<std::invoke_result_t<Compute, Block&>> parts(
          std::min(round, blocks_.size() - first));
      parallel_for(parts.size(), [&](std::size_t b) {
        check_interrupt();
        parts[b] = compute(*blocks_[first + b]);
      });
      for (std::size_t b = 0; b < parts.size(); ++b) {
        if (!add(first + b, parts[b])) return false;
      }
    }
    return true;
  }

  std::shared_ptr<const Layout> layout_;
  Index rows_;
  std::vector<std::unique_ptr<Block>> blocks_;
};

}  // namespace

std::unique_ptr<Likelihood> make_likelihood(const std::shared_ptr<const Layout>& layout,
                                            const Table& table, const std::vector<double>& weights,
                                            const std::vector<int>& active,
                                            const LikelihoodOptions& options) {
  return std::make_unique<SystemLikelihood>(layout, table, weights, active, options);
}

}  // namespace covlab::systems
