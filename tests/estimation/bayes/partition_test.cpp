#include "estimation/bayes/sparse_covariance/partition.hpp"

#include "estimation/bayes/sparse_covariance/wald.hpp"
#include "estimation/listing.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using namespace bayes;

Matrix random_covariance(int size, Random& random) {
  Matrix draws(size + 2, size);
  for (double& draw : draws.reshaped()) draw = random.normal();
  return product(draws.transpose(), draws);
}

/// Visits every labelling of the variables by block, with -1 for none.
void enumerate(std::vector<int>& labels, int size, int lowest, const std::function<void()>& visit) {
  if (std::ssize(labels) == size) return visit();
  const int next = labels.empty() ? 0 : 1 + *std::max_element(labels.begin(), labels.end());
  for (int label = lowest; label <= next; ++label) {
    labels.push_back(label);
    enumerate(labels, size, lowest, visit);
    labels.pop_back();
  }
}

const std::array<Sparsity, 3> sparsities{{{false, false}, {true, false}, {false, true}}};

TEST(Partition, TheDynamicProgrammeEqualsBruteForce) {
  Random random("partitions");
  for (int size = 1; size <= 8; ++size) {
    for (const Sparsity& sparsity : sparsities) {
      const Matrix covariance = random_covariance(size, random);
      const std::vector<Partition> found = best_partitions(covariance, sparsity);
      std::vector<double> best(found.size(), -infinity);
      std::vector<int> labels;
      enumerate(labels, size, sparsity.select_random ? -1 : 0, [&] {
        double kept = 0;
        int elements = 0;
        for (int k = 0; k < size * size; ++k) {
          if (labels[k / size] < 0 || labels[k / size] != labels[k % size]) continue;
          kept += covariance.data()[k] * covariance.data()[k];
          ++elements;
        }
        const int blocks = 1 + *std::max_element(labels.begin(), labels.end());
        for (int level = 0; level < std::ssize(best); ++level) {
          if (sparsity.by_blocks ? blocks >= level : elements <= level)
            best[level] = std::max(best[level], kept);
        }
      });
      for (std::size_t level = 0; level < best.size(); ++level) {
        double kept = best[level] == -infinity ? found[level].kept : 0;
        for (const std::vector<int>& block : found[level].blocks)
          kept += submatrix(covariance, block).squaredNorm();
        EXPECT_TRUE(kept == best[level] || std::abs(kept - best[level]) < 1e-9)
            << size << " " << level;
      }
    }
  }
}

TEST(Partition, CbcEqualsTheDynamicProgramme) {
  Random random("programmes");
  for (const int size : {2, 5, 8}) {
    for (const Sparsity& sparsity : sparsities) {
      const Matrix covariance = random_covariance(size, random);
      const std::vector<Partition> exact = best_partitions(covariance, sparsity);
      for (int level = 0; level < std::ssize(exact);
           level += size < 8 || sparsity.by_blocks ? 1 : 7) {
        if (exact[level].kept == -infinity) continue;
        const Partition found = solve_integer_programme(covariance, sparsity, level, 10000);
        EXPECT_EQ(found.blocks, exact[level].blocks) << size << " " << level;
        EXPECT_EQ(found.gap, 0);
      }
    }
  }
}

TEST(Partition, BothMethodsFindPlantedBlocksAtTheirLargestSizes) {
  for (const int size : {most_exact_coefficients, most_exact_coefficients + 1}) {
    Matrix covariance(size, size);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) covariance(i, j) = i % 3 == j % 3 ? 1 + 0.001 * i * j : 0.01;
    }
    const std::vector<int> first =
        size == 15 ? std::vector{0, 3, 6, 9, 12} : std::vector{0, 3, 6, 9, 12, 15};
    const Partition found = size == 15 ? best_partitions(covariance, {})[75]
                                       : solve_integer_programme(covariance, {}, 86, 100);
    ASSERT_EQ(found.blocks.size(), 3);
    EXPECT_EQ(found.blocks[0], first);
  }
}

TEST(Partition, CbcOutOfNodesGivesAValidAnswerAndItsGap) {
  Random random("hard");
  const Partition found = solve_integer_programme(random_covariance(14, random), {}, 70, 0);
  EXPECT_LE(found.elements(), 70);
  EXPECT_GT(found.gap, 0);
}

TEST(Partition, OneBudgetForTwoMatricesEqualsBruteForce) {
  Random random("budgets");
  for (const Sparsity& sparsity : sparsities) {
    const std::array matrices{random_covariance(4, random), random_covariance(4, random)};
    const std::vector<Partition> first = best_partitions(matrices[0], sparsity);
    const std::vector<Partition> second = best_partitions(matrices[1], sparsity);
    const auto path = joint_path(
        {partition_path(matrices[0], sparsity, 0), partition_path(matrices[1], sparsity, 0)},
        sparsity);
    for (int budget = 0; budget < std::ssize(first) + std::ssize(second) - 1; ++budget) {
      double best = -infinity;
      for (int own = 0; own < std::ssize(first) && own <= budget; ++own) {
        if (budget - own < std::ssize(second))
          best = std::max(best, first[own].kept + second[budget - own].kept);
      }
      double found = -infinity;
      for (const std::vector<Partition>& pair : path) {
        if (sparsity.by_blocks ? std::ssize(pair[0].blocks) + std::ssize(pair[1].blocks) >= budget
                               : pair[0].elements() + pair[1].elements() <= budget)
          found = std::max(found, pair[0].kept + pair[1].kept);
      }
      EXPECT_EQ(found, best) << budget;
    }
  }
}

/// Correlated draws of a matrix in which i and j covary when they agree modulo 3.
Matrix planted_draws(int size, double signal, Random& random) {
  Matrix draws(2000, triangle_size(size));
  for (double& draw : draws.reshaped()) draw = random.normal();
  draws.rightCols(draws.cols() - 1) += 0.5 * Matrix(draws.leftCols(draws.cols() - 1));
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j <= i; ++j)
      draws.col(triangle_index(i, j)).array() += (i % 3 == j % 3 ? signal : 0) + random.normal();
  }
  return draws;
}

TEST(Wald, EachStatisticIsThatOfTheExcludedEntriesAndTheSearchFindsTheListsBest) {
  Random random("wald");
  for (int trial = 0; trial < 12; ++trial) {
    const Matrix draws = planted_draws(6, 3, random);
    const bool select_random = trial % 2 == 1;
    const std::vector<Tested> listed = wald_path(draws, 6, select_random, 5);
    for (const Tested& tested : listed) {
      std::vector<int> excluded = first_integers(21);
      for (const std::vector<int>& block : tested.blocks) {
        for (const int i : block) {
          for (const int j : block) std::erase(excluded, triangle_index(i, j));
        }
      }
      const Vector mean = Vector(draws.colwise().mean())(excluded);
      const double wald =
          excluded.empty() ? 0
                           : mean.dot(solve(submatrix(covariance_of_draws(draws), excluded), mean));
      EXPECT_NEAR(tested.wald, wald, 1e-8);
      EXPECT_NEAR(tested.bic, wald + 5.0 * (21 - std::ssize(excluded)), 1e-8);
    }
    EXPECT_EQ(
        std::ranges::min(wald_path(draws, 6, select_random, 5, true), {}, &Tested::bic).blocks,
        std::ranges::min(listed, {}, &Tested::bic).blocks);
  }
}

TEST(Wald, TheSearchFindsPlantedBlocksAmongTooManyToList) {
  Random random("many");
  const Tested best =
      std::ranges::min(wald_path(planted_draws(12, 6, random), 12, false, 7), {}, &Tested::bic);
  EXPECT_EQ(best.blocks,
            (std::vector<std::vector<int>>{{0, 3, 6, 9}, {1, 4, 7, 10}, {2, 5, 8, 11}}));
}

}  // namespace
}  // namespace covlab::testing
