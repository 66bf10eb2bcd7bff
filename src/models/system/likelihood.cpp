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
    static thread_local Tally storage;
    Tally& tally = storage;
    const Index rows = weights_.size();
    const Index size = natural.size();
    tally.values.setZero(rows);
    tally.scores.setZero(rows, size);
    for (Matrix* part :
         {&tally.derivatives.mean, &tally.derivatives.lower, &tally.derivatives.upper}) {
      part->setZero(rows, equations_.limits().mean.cols());
    }
    Evaluation result{0, Vector::Zero(size)};
    if (want == Want::information) result.information.setZero(size, size);
    const auto end_of_layer = [&](const std::vector<int>& outcomes,
                                  const std::vector<int>& parameters) {
      if (want == Want::information) close_layer(outcomes, parameters, tally, result);
    };
    if (!terms_->add(natural, equations_.limits(), pass, tally, end_of_layer)) return {missing};
    if (want != Want::information) {
      for (int o = 0; o < std::ssize(equations_.observed()); ++o) {
        equations_.move_to_scores(o, tally.derivatives, tally.scores);
      }
      for (Index p = 0; p < size; ++p) result.gradient[p] = tally.scores.col(p).dot(weights_);
    }
    result.value = tally.values.dot(weights_);
    if (want == Want::rows) {
      result.row_values = tally.values;
      result.scores = tally.scores;
    }
    return result;
  }

  [[nodiscard]] const Terms& terms() const { return *terms_; }

 private:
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
    // Blocks go in rounds, which bounds the memory that their results take.
    const std::size_t round = 16 * static_cast<std::size_t>(thread_count());
    for (std::size_t first = 0; first < blocks_.size(); first += round) {
      std::vector<Evaluation> parts(std::min(round, blocks_.size() - first));
      parallel_for(parts.size(), [&](std::size_t b) {
        check_interrupt();
        parts[b] = blocks_[first + b]->evaluate(natural, want, pass);
      });
      for (std::size_t b = 0; b < parts.size(); ++b) {
        const Evaluation& part = parts[b];
        if (part.gradient.size() != size) return {missing};
        total.value += part.value;
        total.gradient += part.gradient;
        if (want == Want::information) total.information += part.information;
        if (want != Want::rows) continue;
        const auto row = static_cast<Index>((first + b) * block_rows);
        total.row_values.segment(row, part.row_values.size()) = part.row_values;
        total.scores.middleRows(row, part.scores.rows()) = part.scores;
      }
    }
    return total;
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
