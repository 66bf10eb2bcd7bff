#include "estimation/bayes/sparse_covariance/wald.hpp"

#include "covlab/covlab.hpp"
#include "estimation/listing.hpp"

namespace covlab::bayes {
namespace {

/// A block for each variable, or -1 for none.
using Labels = std::vector<int>;

/// Numbered by first appearance.
Labels canonical(Labels labels) {
  std::vector<int> seen;
  for (int& label : labels) {
    if (label < 0) continue;
    add_once(seen, label);
    label = index_of(seen, label);
  }
  return labels;
}

int block_count(const Labels& labels) {
  return labels.empty() ? 0 : 1 + *std::ranges::max_element(labels);
}

/// x'A⁻¹x over these entries.
double quadratic(const Vector& x, const Matrix& a, const std::vector<int>& entries) {
  const auto factor = cholesky_factor(submatrix(a, entries));
  if (!factor) return missing;
  Vector solved = x(entries);
  for (Index j = 0, size = solved.size(); j < size; ++j) {
    solved[j] /= (*factor)(j, j);
    solved.tail(size - j - 1) -= solved[j] * factor->col(j).tail(size - j - 1);
  }
  return solved.squaredNorm();
}

class WaldSearch {
 public:
  WaldSearch(const Matrix& triangles, int size, bool select_random, double penalty)
      : size_(size), lowest_(select_random ? -1 : 0), penalty_(penalty) {
    const Matrix covariance = covariance_of_draws(triangles);
    const Vector scales = covariance.diagonal().cwiseSqrt().cwiseInverse();
    mean_ = scales.cwiseProduct(triangles.colwise().mean().transpose());
    variance_ = scales.asDiagonal() * covariance * scales.asDiagonal();
    const auto factor = variance_.allFinite() ? cholesky_factor(variance_) : std::nullopt;
    if (!factor || triangles.rows() < 2 * triangles.cols())
      throw std::runtime_error(fmt::format(
          "{} draws are too few for the Wald statistics of {} covariances; run longer chains",
          triangles.rows(), triangles.cols()));
    const Matrix inverse = inverse_of_lower(*factor);
    precision_ = product(inverse.transpose(), inverse);
    pull_ = product(precision_, mean_);
  }

  void list(Labels& labels) {
    if (std::ssize(labels) == size_) {
      bic_of(labels);
      return;
    }
    for (int label = lowest_, next = block_count(labels); label <= next; ++label) {
      labels.push_back(label);
      list(labels);
      labels.pop_back();
    }
  }

  /// Merges the two blocks that gain most, from the diagonal to the full matrix. Then it descends
  /// from the best few of those, and from both ends.
  void search() {
    std::vector<Labels> merged{first_integers(size_)};
    while (block_count(merged.back()) > 1) merged.push_back(best_of(mergers(merged.back())));
    std::vector<Labels> starts{merged.front(), merged.back()};
    std::ranges::stable_sort(merged, {}, [&](const Labels& labels) { return bic_of(labels); });
    starts.insert(starts.end(), merged.begin(), merged.begin() + std::min(size_, 3));
    for (Labels here : starts) {
      for (Labels next = best_of(neighbours(here)); bic_of(next) < bic_of(here);
           next = best_of(neighbours(here)))
        here = next;
    }
  }

  [[nodiscard]] std::vector<Tested> path() const {
    std::vector<Tested> all;
    for (const auto& [entries, best] : best_) {
      if (all.empty() || best.wald < all.back().wald) all.push_back(best);
    }
    return all;
  }

 private:
  double bic_of(const Labels& labels) {
    const auto [known, is_new] = known_.try_emplace(labels, infinity);
    if (!is_new) return known->second;
    std::array<std::vector<int>, 2> entries;  // excluded, and kept
    for (int i = 0, entry = 0; i < size_; ++i) {
      for (int j = 0; j <= i; ++j)
        entries[labels[i] >= 0 && labels[i] == labels[j] ? 1 : 0].push_back(entry++);
    }
    // It is also the whole statistic, less the part that the entries kept explain.
    const double wald = entries[0].size() <= entries[1].size()
                            ? quadratic(mean_, variance_, entries[0])
                            : mean_.dot(pull_) - quadratic(pull_, precision_, entries[1]);
    if (std::isnan(wald)) return infinity;
    known->second = wald + penalty_ * static_cast<double>(entries[1].size());
    if (Tested& best = best_[entries[1].size()]; wald < best.wald) {
      best = {std::vector<std::vector<int>>(block_count(labels)), wald, known->second};
      for (int i = 0; i < size_; ++i) {
        if (labels[i] >= 0) best.blocks[labels[i]].push_back(i);
      }
    }
    return known->second;
  }

  Labels best_of(const std::vector<Labels>& some) {
    check_interrupt();
    return *std::ranges::min_element(some, {},
                                     [&](const Labels& labels) { return bic_of(labels); });
  }

  static std::vector<Labels> mergers(const Labels& labels) {
    std::vector<Labels> all;
    for (int a = 0; a < block_count(labels); ++a) {
      for (int b = 0; b < a; ++b) {
        Labels next = labels;
        std::ranges::replace(next, a, b);
        all.push_back(canonical(next));
      }
    }
    return all;
  }

  /// Two blocks merged, or one variable moved.
  [[nodiscard]] std::vector<Labels> neighbours(const Labels& labels) const {
    std::vector<Labels> all = mergers(labels);
    for (int i = 0; i < size_; ++i) {
      Labels next = labels;
      for (next[i] = lowest_; next[i] <= block_count(labels); ++next[i])
        all.push_back(canonical(next));
    }
    return all;
  }

  int size_, lowest_;
  double penalty_;
  Vector mean_, pull_;
  Matrix variance_, precision_;
  std::map<Labels, double> known_;
  std::map<std::size_t, Tested> best_;  // by the entries kept
};

}  // namespace

std::vector<Tested> wald_path(const Matrix& triangles, int size, bool select_random, double penalty,
                              bool searches) {
  WaldSearch search(triangles, size, select_random, penalty);
  if (searches || size + (select_random ? 1 : 0) > most_listed_coefficients) {
    search.search();
  } else {
    Labels none;
    search.list(none);
  }
  return search.path();
}

}  // namespace covlab::bayes
