// The matrices are chosen in stages: those within people first, since a coefficient that varies
// there varies between people too. Until its stage a matrix is full.
#include <utility>

#include "base/shuffle.hpp"
#include "estimation/bayes/sparse_covariance/partition.hpp"
#include "estimation/bayes/sparse_covariance/path.hpp"
#include "estimation/bayes/sparse_covariance/wald.hpp"
#include "estimation/bayes/summary.hpp"
#include "estimation/method.hpp"
#include "linalg/triangles.hpp"
#include "os/parallel.hpp"
#include "os/progress.hpp"

namespace covlab::bayes {
namespace {

using Selection = MiscOptions::Selection;

/// A structure's one chain has only to give a posterior mean. It needs its share of the effective
/// draws that four would, and with so few the R-hat of its halves is noisy.
constexpr Mixed path_limits{1.2, 25};

/// Those trained on, and those held out.
std::pair<std::vector<int>, std::vector<int>> split(std::vector<int> people, double share,
                                                    Random& random) {
  const auto held_out =
      static_cast<std::ptrdiff_t>(std::round(share * static_cast<double>(people.size())));
  if (held_out < 2 || held_out + 2 > std::ssize(people)) {
    reject(
        "\"misc\" would hold out {} of {} people, and each side needs two at least. Use more data, "
        "or change \"validation\".",
        held_out, people.size());
  }
  shuffle(people, random);
  return {{people.begin() + held_out, people.end()}, {people.begin(), people.begin() + held_out}};
}

/// The lower triangle of the component's covariance in each draw.
Matrix triangles_of(const CovarianceComponent& component, const Matrix& draws) {
  Block whole;
  for (int i = 0; i < component.covariance.random().size(); ++i) {
    whole.members.push_back(i);
    for (int j = 0; j <= i; ++j)
      (i == j ? whole.sd : whole.correlation).push_back(component.covariance.position_of(i, j));
  }
  return whole.triangles(draws);
}

class Search {
 public:
  Search(const Posterior& posterior, const SamplerOptions& sampler, const MiscOptions& options,
         Random& random)
      : posterior_(posterior),
        options_(options),
        full_(posterior.patterned()),
        people_(options.selection == Selection::wald_bic
                    ? std::pair(posterior.everyone(), std::vector<int>())
                    : split(posterior.everyone(), options.validation, random)),
        panel_(posterior.panel(people_.first)),
        sampled_(posterior.sample(panel_, full_, sampler, random())),
        centre_(full_.centre(sampled_.draws)),
        key_(random()) {
    for (const CovarianceComponent& component : full_.components)
      pattern_.push_back({component.covariance.random().positions});
    for (const bool is_within : {true, false}) {
      std::vector<int> components = first_integers(static_cast<int>(pattern_.size()));
      std::erase_if(components, [&](int t) { return full_.components[t].is_within != is_within; });
      if (options.selection == Selection::wald_bic) {
        for (const int t : components) take(by_wald(t));
      } else if (options.shares_budget && !components.empty()) {
        take(by_validation(components));
      } else {
        for (const int t : components) take(by_validation({t}));
      }
    }
  }

  /// Fits the chosen structure to everyone.
  [[nodiscard]] Fit refit(const SamplerOptions& sampler, std::uint64_t key, bool detailed) const {
    // The blocks belong to classes, which the chains must find under the same labels.
    Fit fit = sampled_fit(posterior_, posterior_.patterned(pattern_), sampler, key, detailed,
                          full_.classes ? std::optional(centre_) : std::nullopt);
    if (!sampled_.worst.meets(usual_limits))
      report_unmixed("the chains of the full covariance have", sampled_.worst, usual_limits,
                     sampler, length_key(sampler), fit);
    fit.statistics["training_r_hat"] = sampled_.worst.r_hat;
    fit.statistics["training_effective_size"] = sampled_.worst.effective_size;
    bool is_reported = false;
    std::vector<const Candidate*> unscored;
    double& gap = fit.statistics["largest_gap"];
    for (const Stage& stage : stages_) {
      for (const Candidate& candidate : stage.candidates) {
        ++fit.statistics["structures"];
        gap = std::max(gap, candidate.gap);
        if (candidate.validation.hasNaN()) unscored.push_back(&candidate);
        if (!candidate.mixed || candidate.mixed->meets(path_limits) ||
            std::exchange(is_reported, true))
          continue;
        report_unmixed("the chain of " + pattern_text(full_.components, candidate.pattern) + " has",
                       *candidate.mixed, path_limits, sampler, "path_iterations", fit);
      }
    }
    if (!unscored.empty()) {
      fit.status = Status::not_converged;
      add_remark(fmt::format("{} had no validation log-likelihood and could not be chosen, such as "
                             "{}; give the utilities a value for all coefficients, or use "
                             R"("selection": "wald_bic")",
                             counted(unscored.size(), "structure"),
                             pattern_text(full_.components, unscored[0]->pattern)),
                 fit);
    }
    fit.notes["partition"] = pattern_text(full_.components, pattern_);
    fit.tables["path"] = path_table(stages_, full_.components[0].covariance.random().positions);
    return fit;
  }

 private:
  void take(Stage stage) {
    pattern_ = stage.candidates[stage.chosen].pattern;
    stages_.push_back(std::move(stage));
  }

  /// Gives component t these blocks, which are of places in its matrix.
  void set_blocks(int t, Blocks blocks, Pattern& some) const {
    std::vector<int> kept;
    for (std::vector<int>& block : blocks) {
      for (int& k : block) k = full_.components[t].covariance.random().positions[k];
      kept = joined(kept, block);
    }
    const std::vector<int>& classes = full_.components[t].classes;
    for (std::size_t w = 0; !full_.components[t].is_within && w < some.size(); ++w) {
      if (!full_.components[w].is_within ||
          std::ranges::find_first_of(full_.components[w].classes, classes) ==
              full_.components[w].classes.end())
        continue;
      for (const std::vector<int>& block : some[w]) {
        for (const int k : block) {
          if (!contains(kept, k)) blocks.push_back({kept.emplace_back(k)});
        }
      }
    }
    std::ranges::sort(blocks);
    some[t] = std::move(blocks);
  }

  [[nodiscard]] Stage by_wald(int t) const {
    const double penalty = std::log(static_cast<double>(people_.first.size()));
    Stage stage;
    for (const Tested& tested : wald_path(triangles_of(full_.components[t], sampled_.draws),
                                          full_.components[t].covariance.random().size(),
                                          options_.select_random, penalty)) {
      Candidate& candidate = stage.candidates.emplace_back(
          Candidate{.pattern = pattern_, .wald = tested.wald, .bic = tested.bic});
      set_blocks(t, tested.blocks, candidate.pattern);
      // It would drop a coefficient that varies within people.
      if (candidate.pattern[t].size() > tested.blocks.size()) stage.candidates.pop_back();
    }
    stage.best = stage.chosen =
        std::ranges::min_element(stage.candidates, {}, &Candidate::bic) - stage.candidates.begin();
    return stage;
  }

  /// In equation 5.6 each draw counts by its classes' share. So the best sparse matrix is part of
  /// the mean under those weights, and what it leaves out counts by the mean share.
  [[nodiscard]] Matrix weighted_mean(const CovarianceComponent& component) const {
    Vector shares = Vector::Ones(sampled_.draws.rows());
    if (std::ssize(component.classes) < full_.class_count()) {
      const Matrix members = posterior_.members(panel_).topRows(std::ssize(panel_.ids));
      for (Index d = 0; d < shares.size(); ++d) {
        const Matrix logs = full_.classes.value().log_shares(
            sampled_.draws.row(d), members.topRows(full_.has_regressors() ? members.rows() : 1));
        shares[d] = logs.col(component.classes[0]).array().exp().mean();
      }
    }
    const Vector triangle = product(triangles_of(component, sampled_.draws).transpose(), shares) *
                            (std::sqrt(shares.mean()) / shares.sum());
    return from_triangle(triangle, component.covariance.random().size());
  }

  [[nodiscard]] std::vector<Candidate> candidates_for(const std::vector<int>& components) const {
    const Sparsity sparsity{options_.by_blocks, options_.select_random};
    std::vector<std::vector<Partition>> paths;
    paths.reserve(components.size());
    for (const int t : components)
      paths.push_back(
          partition_path(weighted_mean(full_.components[t]), sparsity, options_.solver_nodes));
    std::vector<Candidate> all;
    for (const std::vector<Partition>& parts : joint_path(paths, sparsity)) {
      Candidate candidate{pattern_};
      for (std::size_t k = 0; k < components.size(); ++k) {
        set_blocks(components[k], parts[k].blocks, candidate.pattern);
        candidate.gap = std::max(candidate.gap, parts[k].gap);
      }
      if (std::ranges::find(all, candidate.pattern, &Candidate::pattern) == all.end())
        all.push_back(std::move(candidate));
    }
    return all;
  }

  [[nodiscard]] Stage by_validation(const std::vector<int>& components) const {
    Stage stage{candidates_for(components)};
    const auto log_likelihoods = posterior_.log_likelihoods(options_.draws);
    Task task("structures", stage.candidates.size());
    parallel_for(stage.candidates.size(), [&](std::size_t k) {
      Candidate& candidate = stage.candidates[k];
      const Mixture mixture = posterior_.patterned(candidate.pattern);
      const Sampled own = posterior_.sample(panel_, mixture, options_.path, key_, centre_);
      const Vector values = log_likelihoods(mixture.centre(own.draws));
      candidate.training = Vector(values(people_.first)).sum();
      candidate.validation = values(people_.second);
      candidate.mixed = own.worst;
      task.advance();
    });
    double highest = -infinity;
    for (std::size_t k = 0; k < stage.candidates.size(); ++k) {
      if (!(stage.candidates[k].validation.sum() > highest)) continue;
      highest = stage.candidates[k].validation.sum();
      stage.best = k;
    }
    if (highest == -infinity)
      throw std::runtime_error("no structure has a finite validation log-likelihood");
    const auto is_near = [&](const Candidate& candidate) {
      const auto [difference, se] = stage.difference(candidate);
      return difference >= -se;
    };
    stage.chosen = options_.selection == Selection::one_se
                       ? std::ranges::find_if(stage.candidates, is_near) - stage.candidates.begin()
                       : stage.best;
    return stage;
  }

  const Posterior& posterior_;
  const MiscOptions& options_;
  Mixture full_;
  std::pair<std::vector<int>, std::vector<int>> people_;
  Panel panel_;
  Sampled sampled_;
  Vector centre_;
  std::uint64_t key_;
  Pattern pattern_;
  std::vector<Stage> stages_;
};

}  // namespace

Fit fit_by_misc(const Model& model, const Table& data, const SamplerOptions& sampler,
                const MiscOptions& options, Random& random, bool detailed) {
  const Posterior posterior(model, data);
  return Search(posterior, sampler, options, random).refit(sampler, random(), detailed);
}

}  // namespace covlab::bayes
