#include "estimation/bayes/chain.hpp"

#include "covlab/covlab.hpp"
#include "os/parallel.hpp"

namespace covlab::bayes {

void ChainSetup::for_each_chunk(const std::function<void(int, int, int)>& work) const {
  parallel_for(chunks(), [&](std::size_t chunk) {
    const int first = static_cast<int>(chunk) * chunk_groups;
    work(first, std::min(groups(), first + chunk_groups), static_cast<int>(chunk));
  });
}

Matrix ChainSetup::log_shares(const Vector& natural) const {
  return mixture.classes ? mixture.classes->log_shares(natural, members)
                         : Matrix::Zero(members.rows(), 1);
}

int Chain::iterations_to(int kept) const {
  return options_.burn_in + kept * options_.thin - iterations_;
}

void Chain::run_to(int kept, Task& task) {
  while (std::ssize(record.draws) < kept) {
    if (iterations_ % 8 == 0) check_interrupt();
    step(iterations_++);
    task.advance();
    const int after = iterations_ - options_.burn_in;
    if (after > 0 && after % options_.thin == 0) record.draws.push_back(keep());
  }
}

void Chain::burn_in_again() {
  record = {.sums = std::vector<Lanes>(record.sums.size())};
  iterations_ = 0;
}

double Chain::acceptance() const { return record.acceptances / (iterations_ - options_.burn_in); }

void require_finite_start(double log_likelihood) {
  if (!std::isfinite(log_likelihood))
    throw std::runtime_error(
        "the likelihood is not finite at the starting values; give others in \"start\"");
}

}  // namespace covlab::bayes
