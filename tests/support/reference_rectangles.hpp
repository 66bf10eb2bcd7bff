// Reads data_files/rectangle_probabilities.json, whose logs are good to 1e-10.
#pragma once

#include "json/node.hpp"
#include "normal/rectangles.hpp"
#include "os/files.hpp"

namespace covlab::testing {

struct Reference {
  normal::Rectangles rectangle;
  double log_probability;
  std::string kind;
};

inline std::vector<Reference> read_references(const std::string& path) {
  std::vector<Reference> cases;
  for (const json::Node& node : json::parse_json(read_file(path), path).items) {
    const Index size = std::ssize(node.find("lower")->items);
    normal::Rectangles rectangle{Matrix(size, size), Matrix(1, size), Matrix(1, size)};
    for (Index i = 0; i < size; ++i) {
      const auto limit = [&](const char* side, double open) {
        const json::Node& value = node.find(side)->items[i];
        return value.type == json::Node::Type::null ? open : value.number;
      };
      rectangle.lower(0, i) = limit("lower", -infinity);
      rectangle.upper(0, i) = limit("upper", infinity);
      for (Index j = 0; j < size; ++j)
        rectangle.correlation(i, j) = node.find("correlation")->items[i].items[j].number;
    }
    cases.push_back({rectangle, node.find("log_probability")->number, node.find("kind")->text});
  }
  return cases;
}

}  // namespace covlab::testing
