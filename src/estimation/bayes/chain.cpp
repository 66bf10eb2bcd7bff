#include "estimation/bayes/chain.hpp"

#include "base/parallel.hpp"
#include "covlab/covlab.hpp"
#include "estimation/bayes/interweave.hpp"

namespace covlab::bayes {
namespace {

// An interweaving step costs about ten sweeps, and the people need some thirty to forget the last.
constexpr int interweave_every = 16;
// It is needed when the population's variance, in some direction, is less than this share of the
// variance with which one person's choices measure that direction.
constexpr double weakly_measured = 0.1;

std::vector<int> members_of(const Blocks& blocks) {
  std::vector<int> all;
  for (const std::vector<int>& block : blocks) all.insert(all.end(), block.begin(), block.end());
  return all;
}

std::vector<int> common_of(const ChainSetup& setup) {
  std::vector<int> common;
  for (int k = 0; k < setup.start.mean.size(); ++k) {
    if (!contains(members_of(setup.blocks), k) && !contains(setup.fixed, k)) common.push_back(k);
  }
  return common;
}

/// For each parameter, a change that matters little to one person's likelihood.
Vector units_of(const ChainSetup& setup) {
  const Eigen::ArrayXd natural =
      (static_cast<double>(setup.panel.ids.size()) / setup.information.diagonal().array()).sqrt();
  return 0.05 * natural.min(setup.start.mean.array().abs().max(1));
}

Population population_of(const ChainSetup& setup, const Prior& prior) {
  const std::vector<int> random = members_of(setup.blocks);
  std::vector<Index> sizes;
  for (const std::vector<int>& block : setup.blocks) sizes.push_back(std::ssize(block));
  std::vector<int> free;
  for (int i = 0; i < std::ssize(random); ++i) {
    if (!contains(setup.fixed, random[i])) free.push_back(i);
  }
  return {setup.start.mean(random),
          submatrix(setup.start.covariance, random),
          submatrix(setup.held, random),
          sizes,
          free,
          prior,
          std::ssize(setup.random)};
}

class Chain {
 public:
  Chain(const ChainSetup& setup, const GibbsOptions& options, Random& random)
      : setup_(setup),
        options_(options),
        stream_(random),
        random_(members_of(setup.blocks)),
        size_(static_cast<int>(random_.size())),
        population_(population_of(setup, options.prior)),
        mean_(setup.start.mean),
        common_(common_of(setup)),
        common_shape_(whiten(submatrix(setup.information, common_)).factor),
        units_(units_of(setup)),
        interweaver_(setup.panel, random_, common_, units_),
        groups_(setup.panel.groups.size()),
        proposed_(groups_.size()),
        moments_(size_ + triangle_size(size_), (groups_.size() + chunk_groups - 1) / chunk_groups) {
    for (std::size_t g = 0; g < groups_.size(); ++g) start_group(g);
  }

  Draws run() {
    const int kept = (options_.iterations - options_.burn_in) / options_.thin;
    Draws draws{Matrix(kept, mean_.size()),
                Matrix::Zero(kept, triangle_size(std::ssize(setup_.random))),
                {}};
    const std::array measured_at{0, options_.burn_in / 8, options_.burn_in / 3,
                                 options_.burn_in * 2 / 3};
    const int settled = std::min(200, options_.burn_in / 8);
    for (int iteration = 0; iteration < options_.iterations; ++iteration) {
      if (iteration % 16 == 0) check_interrupt();
      const bool adapting = iteration < options_.burn_in;
      if (size_ > 0 && contains(measured_at, iteration)) measure_information(iteration == 0);
      const double adaptation = adapting ? std::max(0.01, 1 / std::sqrt(25.0 + iteration)) : 0;
      const int after = iteration + 1 - options_.burn_in;
      const bool keeps = after > 0 && after % options_.thin == 0;
      if (after == 1) clear_acceptances();
      move_people(adaptation, keeps);
      // The people first settle under the starting population, which would otherwise drift with
      // them.
      if (size_ > 0 && iteration >= settled) {
        population_.draw(moments_.rowwise().sum(), static_cast<double>(setup_.panel.ids.size()),
                         stream_);
        mean_(random_) = population_.mean;
        if (interweaves_ && iteration % interweave_every == 0) {
          interweaver_.move(groups_, population_, mean_, 8 * adaptation, stream_);
        }
      }
      if (common_shape_.size() > 0) move_common(adaptation);
      if (keeps) keep(after / options_.thin - 1, draws);
    }
    summarise_people(draws);
    return draws;
  }

 private:
  template <typename Visit>
  void for_each_person(Visit visit) {
    for (std::size_t n = 0; n < setup_.panel.ids.size(); ++n)
      visit(static_cast<Index>(n), groups_[n / group_size], n % group_size);
  }

  void start_group(std::size_t g) {
    People& people = groups_[g];
    people.coefficients.resize(mean_.size());
    people.information.resize(triangle_size(size_));
    people.sums.resize(size_);
    for (std::size_t lane = 0; lane < group_size; ++lane) {
      for (auto& word : people.generator) word[lane] = stream_();
      people.present.of[lane] = g * group_size + lane < setup_.panel.ids.size() ? 1 : 0;
      people.step.of[lane] = 2 / std::sqrt(std::max(1, size_));
      for (Index k = 0; k < mean_.size(); ++k) people.coefficients[k].of[lane] = mean_[k];
    }
    setup_.panel.log_likelihood(static_cast<int>(g), people.coefficients.data(),
                                people.log_likelihood);
    for (const double value : people.log_likelihood.of) {
      if (!std::isfinite(value))
        throw std::runtime_error(
            "the likelihood is not finite at the starting values; give others in \"start\"");
    }
  }

  void clear_acceptances() {
    for (People& people : groups_) people.accepted = {};
  }

  /// The curvature of each person's log-likelihood at the present draw, by second differences, in
  /// `units_`.
  [[nodiscard]] std::array<Matrix, group_size> curvatures(int g,
                                                          const std::vector<int>& moving) const {
    const auto value_after = [&](std::initializer_list<int> steps) {
      std::vector<Lanes> coefficients = groups_[g].coefficients;
      for (const int k : steps) {
        for (double& value : coefficients[moving[k]].of) value += units_[moving[k]];
      }
      Lanes value;
      setup_.panel.log_likelihood(g, coefficients.data(), value);
      return value;
    };
    std::array<Matrix, group_size> result;
    result.fill(Matrix(moving.size(), moving.size()));
    std::vector<Lanes> single;
    for (int i = 0; i < std::ssize(moving); ++i) {
      single.push_back(value_after({i}));
      for (int j = 0; j <= i; ++j) {
        const Lanes both = value_after({i, j});
        for (int lane = 0; lane < group_size; ++lane) {
          result[lane](i, j) = result[lane](j, i) = single[i].of[lane] + single[j].of[lane] -
                                                    both.of[lane] -
                                                    groups_[g].log_likelihood.of[lane];
        }
      }
    }
    return result;
  }

  /// Shapes the proposals. Each measurement is averaged with what the earlier ones gave.
  void measure_information(bool first) {
    const Vector scale = units_(random_).cwiseInverse();
    std::array<Matrix, group_size> measured;
    for_each_person([&](Index n, People& people, std::size_t lane) {
      if (lane == 0) measured = curvatures(static_cast<int>(n / group_size), random_);
      if (!measured[lane].allFinite()) return;
      const Matrix own =
          scale.asDiagonal() * without_negative_part(measured[lane]) * scale.asDiagonal();

      for (int i = 0; i < size_; ++i) {
        for (int j = 0; j <= i; ++j) {
          double& entry = people.information[triangle_index(i, j)].of[lane];
          entry = first ? own(i, j) : (entry + own(i, j)) / 2;
        }
      }
    });
    const Matrix& total = interweaver_.measure(groups_, population_);
    const auto factor = cholesky_factor(population_.covariance);
    const double least =
        factor ? smallest_eigenvalue(congruent(total.topLeftCorner(size_, size_), *factor)) : 0;
    interweaves_ =
        setup_.held.array().isNaN().all() &&
        (first || least < weakly_measured * static_cast<double>(setup_.panel.ids.size()));
  }

  void for_each_chunk(const std::function<void(int, int, Index)>& work) {
    const int count = static_cast<int>(groups_.size());
    parallel_for(moments_.cols(), [&](std::size_t c) {
      const int first = static_cast<int>(c) * chunk_groups;
      work(first, std::min(count, first + chunk_groups), static_cast<Index>(c));
    });
  }

  void move_people(double adaptation, bool add_to_sums) {
    if (add_to_sums) ++summed_;
    if (size_ == 0) return;
    const Sweep sweep{
        setup_.panel, random_,    population_.mean.data(), population_.precision.data(),
        adaptation,   add_to_sums};
    for_each_chunk([&](int first, int last, Index c) {
      sweep_people(sweep, groups_.data(), first, last, moments_.col(c).data());
    });
  }

  /// One Metropolis step for all the coefficients that are the same for everyone.
  void move_common(double adaptation) {
    Vector noise(common_shape_.cols());
    for (double& element : noise) element = common_step_ * stream_.normal();
    const Vector old = mean_(common_);
    const Vector next = old + product(common_shape_, noise);
    const auto set_to = [&](const Vector& values, People& people) {
      for (Index k = 0; k < values.size(); ++k) people.coefficients[common_[k]].of.fill(values[k]);
    };
    for_each_chunk([&](int first, int last, Index) {
      for (int g = first; g < last; ++g) {
        set_to(next, groups_[g]);
        setup_.panel.log_likelihood(g, groups_[g].coefficients.data(), proposed_[g]);
      }
    });
    double log_ratio = (old.squaredNorm() - next.squaredNorm()) /
                       (2 * options_.prior.mean_sd * options_.prior.mean_sd);
    for_each_person([&](Index n, const People& people, std::size_t lane) {
      log_ratio += proposed_[n / group_size].of[lane] - people.log_likelihood.of[lane];
    });
    const bool accept = std::log(stream_.uniform()) < log_ratio;
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      if (accept) {
        groups_[g].log_likelihood = proposed_[g];
      } else {
        set_to(old, groups_[g]);
      }
    }
    if (accept) mean_(common_) = next;
    common_step_ *=
        1 + adaptation * ((accept ? 1 : 0) - 0.234 - 0.2 / static_cast<double>(noise.size()));
  }

  void keep(Index row, Draws& draws) const {
    draws.means.row(row) = mean_;
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j <= i; ++j) {
        const Index at = triangle_index(index_of(setup_.random, random_[i]),
                                        index_of(setup_.random, random_[j]));
        draws.covariances(row, at) = population_.covariance(i, j);
      }
    }
  }

  void summarise_people(Draws& draws) {
    const Index count = std::ssize(setup_.panel.ids);
    draws.person_means = draws.means.colwise().mean().replicate(count, 1);
    double accepted = 0;
    for_each_person([&](Index n, const People& people, std::size_t lane) {
      for (int i = 0; i < size_; ++i)
        draws.person_means(n, random_[i]) = people.sums[i].of[lane] / summed_;
      accepted += people.accepted.of[lane];
    });
    if (size_ > 0)
      draws.acceptance =
          accepted / static_cast<double>(count) / (options_.iterations - options_.burn_in);
  }

  const ChainSetup& setup_;
  const GibbsOptions& options_;
  Random& stream_;
  std::vector<int> random_;
  int size_;
  Population population_;
  Vector mean_;
  std::vector<int> common_;
  Matrix common_shape_;
  double common_step_ = 1;
  Vector units_;
  Interweaver interweaver_;
  bool interweaves_ = false;
  std::vector<People> groups_;
  std::vector<Lanes> proposed_;
  Matrix moments_;  // a column for each chunk
  int summed_ = 0;
};

}  // namespace

Draws run_chain(const ChainSetup& setup, const GibbsOptions& options, Random& random) {
  return Chain(setup, options, random).run();
}

}  // namespace covlab::bayes
