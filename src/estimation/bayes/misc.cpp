#include <boost/random/uniform_int_distribution.hpp>

#include "base/parallel.hpp"
#include "estimation/bayes/partition.hpp"
#include "estimation/bayes/posterior.hpp"

namespace covlab::bayes {
namespace {

// About so many iterations of a structure's chain are kept before the burn-in is taken off.
constexpr int most_path_draws = 3000;

/// A structure on the path, fitted to the training people.
struct Candidate {
  Partition partition;  // over the positions among the random coefficients
  Blocks blocks{};      // over the parameters
  double training = missing;
  Vector validation{};  // by person
};

std::pair<Panel, Panel> split(const Posterior& posterior, double share, Random& random) {
  std::vector<int> people = posterior.everyone();
  const auto held_out =
      static_cast<std::ptrdiff_t>(std::round(share * static_cast<double>(people.size())));
  if (held_out < 2 || held_out + 2 > std::ssize(people)) {
    reject(
        "\"misc\" would hold out {} of {} people, and each side needs two at least. Use more data, "
        "or change \"validation\".",
        held_out, people.size());
  }
  for (std::size_t k = people.size() - 1; k > 0; --k) {
    std::swap(people[k],
              people[boost::random::uniform_int_distribution<std::size_t>(0, k)(random)]);
  }
  return {posterior.panel({people.begin() + held_out, people.end()}),
          posterior.panel({people.begin(), people.begin() + held_out})};
}

/// "{1,2}{3}", by position in `random`, as the paper prints them.
std::string numbered(const Partition& partition) {
  std::string text;
  for (const std::vector<int>& block : partition.blocks) {
    Names numbers;
    for (const int k : block) numbers.push_back(std::to_string(k + 1));
    text += "{" + join(numbers, ",") + "}";
  }
  return text.empty() ? "{}" : text;
}

Table path_table(const std::vector<Candidate>& path, const Candidate& chosen) {
  std::vector<Column> columns{{"k"},          {"p"},          {"blocks"}, {"training"},
                              {"validation"}, {"difference"}, {"se"},     {"gap"}};
  for (const Candidate& candidate : path) {
    const Eigen::ArrayXd differences = candidate.validation - chosen.validation;
    const auto people = static_cast<double>(differences.size());
    const std::array row{
        static_cast<double>(candidate.partition.elements()),
        static_cast<double>(candidate.blocks.size()),
        static_cast<double>(columns[2].labels.size()),
        candidate.training,
        candidate.validation.sum(),
        differences.sum(),
        std::sqrt((differences - differences.mean()).square().sum() * people / (people - 1)),
        candidate.partition.gap};
    for (std::size_t k = 0; k < row.size(); ++k) columns[k].values.push_back(row[k]);
    columns[2].labels.push_back(numbered(candidate.partition));
  }
  Table table(path.size());
  for (Column& column : columns) table.set(std::move(column));
  return table;
}

}  // namespace

Fit fit_by_misc(const Model& model, const Table& data, const GibbsOptions& gibbs,
                const MiscOptions& options, Random& random, bool detailed) {
  const Posterior posterior(model, data);
  const std::vector<int>& coefficients = posterior.random().positions;
  const std::pair<Panel, Panel> panels = split(posterior, options.validation, random);
  const Mixing full =
      posterior.mean_of(posterior.sample(panels.first, {coefficients}, gibbs, random()));

  std::vector<Candidate> path;
  for (Partition& partition :
       partition_path(submatrix(full.covariance, coefficients),
                      {options.by_blocks, options.select_random}, options.solver_seconds)) {
    Candidate& candidate = path.emplace_back(Candidate{partition, std::move(partition.blocks)});
    for (std::vector<int>& block : candidate.blocks) {
      for (int& member : block) member = coefficients[member];
    }
  }
  const GibbsOptions shorter{.iterations = options.path_iterations,
                             .burn_in = options.path_iterations / 3,
                             .thin = std::max(1, options.path_iterations / most_path_draws),
                             .chains = 1,
                             .prior = gibbs.prior};
  const std::uint64_t key = random();
  const auto training =
      detailed ? posterior.log_likelihoods(panels.first.ids, options.draws) : nullptr;
  const auto validation = posterior.log_likelihoods(panels.second.ids, options.draws);
  parallel_for(path.size(), [&](std::size_t k) {
    const Mixing fitted =
        posterior.mean_of(posterior.sample(panels.first, path[k].blocks, shorter, key, full));
    if (detailed) path[k].training = training(fitted).sum();
    path[k].validation = validation(fitted);
  });
  const Candidate* chosen = nullptr;
  double gap = 0;
  for (const Candidate& candidate : path) {
    if (candidate.validation.sum() > (chosen != nullptr ? chosen->validation.sum() : -infinity))
      chosen = &candidate;
    gap = std::max(gap, candidate.partition.gap);
  }
  if (chosen == nullptr)
    throw std::runtime_error("no structure has a finite validation log-likelihood");

  Fit fit = posterior.fit(chosen->blocks, gibbs, random(), detailed);
  fit.notes["partition"] = posterior.random().partition_text(chosen->blocks);
  fit.statistics["structures"] = static_cast<double>(path.size());
  fit.statistics["largest_gap"] = gap;
  if (detailed) fit.tables["path"] = path_table(path, *chosen);
  return fit;
}

}  // namespace covlab::bayes
