#include "estimation/bayes/sampled.hpp"

#include "estimation/bayes/relabel.hpp"
#include "os/parallel.hpp"

namespace covlab::bayes {
namespace {

constexpr int first_draws = 200;  // of a chain that stops when it has mixed
// A chain that accepts under this share of what it was tuned to has left the region of its burn-in,
// as when its classes part only afterwards.
constexpr double mistuned = 0.6;

Worst worst_of(const Mixture& mixture, const Matrix& draws, int chains) {
  Worst worst;
  const auto include = [&](const std::string& name, const Vector& values) {
    worst.include(name, diagnose(values.reshaped(values.size() / chains, chains)));
  };
  for (const int p :
       joined(mixture.free_means(first_integers(mixture.coefficients)), mixture.free_membership()))
    include(mixture.parameters[p].name, draws.col(p));
  for (const Block& block : mixture.blocks) {
    const Matrix triangles = block.triangles(draws);
    for (int i = 0; i < block.size(); ++i) {
      for (int j = 0; j <= i; ++j) {
        if (!mixture.parameters[block.position(i, j)].fixed)
          include(block.covariances[triangle_index(i, j)], triangles.col(triangle_index(i, j)));
      }
    }
  }
  return worst;
}

Sampled gathered(const SamplerOptions& options, const std::vector<std::unique_ptr<Chain>>& chains) {
  const std::vector<Vector>& first = chains[0]->record.draws;
  const int length = static_cast<int>(first.size());
  const int count = static_cast<int>(chains.size());
  Sampled all{.draws = Matrix(length * count, first[0].size()),
              .chains = count,
              .iterations = options.burn_in + length * options.thin,
              .acceptance = 0};
  Index row = 0;
  for (const auto& chain : chains) {
    for (const Vector& draw : chain->record.draws) all.draws.row(row++) = draw;
    all.acceptance += chain->acceptance() / count;
    all.divergences += chain->record.divergences;
  }
  return all;
}

}  // namespace

Sampled run_chains(const ChainSetup& setup, const std::vector<std::unique_ptr<Chain>>& chains) {
  const Mixture& mixture = setup.mixture;
  Sampled all = run_chains(setup.options, chains, [&](Sampled& so_far) {
    relabel(mixture, setup.options.inference.labels, so_far.draws);
    so_far.worst = worst_of(mixture, so_far.draws, so_far.chains);
  });
  all.person_means.setZero(setup.people(), mixture.coefficients);
  for (const auto& chain : chains) {
    all.person_means +=
        Matrix::NullaryExpr(setup.people(), mixture.coefficients, [&](Index n, Index k) {
          return chain->record.sums[n / group_size * mixture.coefficients + k].of[n % group_size] /
                 static_cast<double>(all.draws.rows());
        });
  }
  return all;
}

Sampled run_chains(const SamplerOptions& options, const std::vector<std::unique_ptr<Chain>>& chains,
                   const std::function<void(Sampled&)>& judge) {
  int given_up = 0;
  for (int wanted = options.until ? first_draws : options.kept();;) {
    const int most = options.kept(given_up);
    wanted = std::min(wanted, most);
    Task task(options.until ? "iterations of the chains, before their next check"
                            : "iterations of the chains",
              chains.size() * chains[0]->iterations_to(wanted));
    parallel_for(chains.size(), [&](std::size_t c) { chains[c]->run_to(wanted, task); });
    Sampled all = gathered(options, chains);
    judge(all);
    const int used = all.iterations;
    all.iterations += given_up;
    if (wanted == most || all.worst.meets(options.until.value())) return all;
    const auto is_mistuned = [&](const auto& chain) {
      return chain->acceptance() < mistuned * options.acceptance;
    };
    if (options.iterations - given_up > 2 * used && std::ranges::any_of(chains, is_mistuned)) {
      for (const auto& chain : chains) chain->burn_in_again();
      given_up += used;
      wanted = first_draws;
      continue;
    }
    const double short_by = options.until.value().effective_size / all.worst.effective_size;
    wanted = static_cast<int>(wanted * std::clamp(short_by, 1.25, 2.0));
  }
}

}  // namespace covlab::bayes
