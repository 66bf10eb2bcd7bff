#include "estimation/bayes/chain.hpp"

#include "base/parallel.hpp"
#include "covlab/covlab.hpp"
#include "estimation/bayes/population.hpp"
#include "estimation/bayes/sweep.hpp"

namespace covlab::bayes {
namespace {

using mixed_logit::triangle;

// Groups for one thread at a time. It is fixed, so that sums do not depend on the threads.
constexpr int chunk = 64;
// People's running sums take every so many iterations; those between add little.
constexpr int summed_every = 4;

std::vector<int> flattened(const Blocks& blocks) {
  std::vector<int> all;
  for (const std::vector<int>& block : blocks) all.insert(all.end(), block.begin(), block.end());
  return all;
}

Population population_of(const ChainSetup& setup, const Prior& prior) {
  const std::vector<int> random = flattened(setup.blocks);
  std::vector<Index> sizes;
  for (const std::vector<int>& block : setup.blocks) sizes.push_back(std::ssize(block));
  std::vector<int> free;
  for (int i = 0; i < std::ssize(random); ++i) {
    if (!contains(setup.fixed, random[i])) free.push_back(i);
  }
  return {
      setup.start.mean(random),     submatrix(setup.start.covariance, random), sizes, free, prior,
      std::ssize(setup.spec.random)};
}

class Chain {
 public:
  Chain(const ChainSetup& setup, const GibbsOptions& options, Random& random)
      : setup_(setup),
        options_(options),
        stream_(random),
        random_(flattened(setup.blocks)),
        size_(static_cast<int>(random_.size())),
        population_(population_of(setup, options.prior)),
        mean_(setup.start.mean),
        groups_(setup.panel.groups.size()),
        proposed_(groups_.size()),
        moments_(size_ + triangle(size_, 0), (groups_.size() + chunk - 1) / chunk) {
    for (int k = 0; k < mean_.size(); ++k) {
      if (!contains(random_, k) && !contains(setup.fixed, k)) common_.push_back(k);
    }
    common_shape_ = whiten(submatrix(setup.information, common_)).factor;
    for (std::size_t g = 0; g < groups_.size(); ++g) start_group(g);
  }

  Draws run() {
    const int kept = (options_.iterations - options_.burn_in) / options_.thin;
    Draws draws{Matrix(kept, mean_.size()),
                Matrix::Zero(kept, triangle(static_cast<int>(setup_.spec.random.size()), 0)),
                {}};
    // The proposals take new shapes after windows that double in length.
    int window_end = options_.burn_in / 16;
    for (int iteration = 0; iteration < options_.iterations; ++iteration) {
      if (iteration % 16 == 0) check_interrupt();
      const bool adapting = iteration < options_.burn_in;
      if (adapting && iteration == window_end) {
        reshape_proposals();
        window_end = 4 * window_end < options_.burn_in ? 2 * window_end : options_.burn_in * 7 / 8;
      }
      if (iteration == options_.burn_in) clear_sums();
      const double adaptation = adapting ? std::max(0.01, 1 / std::sqrt(25.0 + iteration)) : 0;
      move_people(adaptation, (iteration - options_.burn_in) % summed_every == 0);
      // The people first settle under the starting population, which would otherwise drift with
      // them.
      if (size_ > 0 && iteration >= std::min(200, options_.burn_in / 8)) {
        population_.draw(moments_.rowwise().sum(), static_cast<double>(setup_.panel.ids.size()),
                         stream_);
        mean_(random_) = population_.mean;
      }
      if (common_shape_.size() > 0) move_common(adaptation);
      const int after = iteration + 1 - options_.burn_in;
      if (after > 0 && after % options_.thin == 0) keep(after / options_.thin - 1, draws);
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

  void set_shape(People& people, std::size_t lane, const Matrix& factor) const {
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j <= i; ++j) people.shape[triangle(i, j)].of[lane] = factor(i, j);
    }
  }

  void start_group(std::size_t g) {
    People& people = groups_[g];
    people.coefficients.resize(mean_.size());
    people.shape.resize(triangle(size_, 0));
    people.sums.resize(moments_.rows());
    const Matrix factor = cholesky_factor(population_.covariance).value();
    for (std::size_t lane = 0; lane < group_size; ++lane) {
      for (auto& word : people.generator) word[lane] = stream_();
      people.present.of[lane] = g * group_size + lane < setup_.panel.ids.size() ? 1 : 0;
      people.step.of[lane] = 1.5 / std::sqrt(std::max(1, size_));
      for (Index k = 0; k < mean_.size(); ++k) people.coefficients[k].of[lane] = mean_[k];
      set_shape(people, lane, factor);
    }
    setup_.panel.log_likelihood(static_cast<int>(g), people.coefficients.data(),
                                people.log_likelihood);
    for (const double value : people.log_likelihood.of) {
      if (!std::isfinite(value))
        throw std::runtime_error(
            "the likelihood is not finite at the starting values; give others in \"start\"");
    }
  }

  void clear_sums() {
    summed_ = 0;
    for (People& people : groups_) {
      std::fill(people.sums.begin(), people.sums.end(), Lanes());
      people.accepted = {};
    }
  }

  /// Each person's proposal moves towards the covariance of that person's recent draws, as far as
  /// their effective number warrants.
  void reshape_proposals() {
    if (size_ == 0 || summed_ < 2) return;
    const double effective = summed_ * summed_every / (4.0 * size_);
    const double trust = effective / (effective + 2 * size_);
    const double usual_step = 2.38 / std::sqrt(size_);
    Matrix old = Matrix::Zero(size_, size_);
    Matrix recent(size_, size_);
    for_each_person([&](Index, People& people, std::size_t lane) {
      const auto mean = [&](int k) { return people.sums[k].of[lane] / summed_; };
      for (int i = 0; i < size_; ++i) {
        for (int j = 0; j <= i; ++j) {
          old(i, j) = people.shape[triangle(i, j)].of[lane] * people.step.of[lane] / usual_step;
          recent(i, j) = recent(j, i) = mean(size_ + triangle(i, j)) - mean(i) * mean(j);
        }
      }
      if (const auto factor =
              cholesky_factor(trust * recent + (1 - trust) * product(old, old.transpose()))) {
        set_shape(people, lane, *factor);
        people.step.of[lane] = usual_step;
      }
    });
    clear_sums();
  }

  void for_each_chunk(const std::function<void(int, int, Index)>& work) {
    const int count = static_cast<int>(groups_.size());
    parallel_for(moments_.cols(), [&](std::size_t c) {
      const int first = static_cast<int>(c) * chunk;
      work(first, std::min(count, first + chunk), static_cast<Index>(c));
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
        const int at = triangle(index_of(setup_.spec.random, random_[i]),
                                index_of(setup_.spec.random, random_[j]));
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
