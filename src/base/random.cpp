#include "covlab/random.hpp"

#include <Random123/philox.h>

#include <algorithm>
#include <boost/random/normal_distribution.hpp>
#include <boost/random/uniform_01.hpp>

#include "base/hash.hpp"

namespace covlab {

Random::Random(std::string_view key) : key_(hash(key)) {}

Random::result_type Random::operator()() {
  const std::uint64_t position = drawn_ % block_.size();
  if (position == 0) {
    const auto block =
        r123::Philox4x64()({{drawn_ / block_.size(), 0, 0, 0}}, {{key_[0], key_[1]}});
    std::copy(block.begin(), block.end(), block_.begin());
  }
  ++drawn_;
  return block_[position];
}

double Random::uniform() { return boost::random::uniform_01<double>()(*this); }

double Random::normal() { return boost::random::normal_distribution<double>()(*this); }

}  // namespace covlab
