#include "study/store/journal.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <charconv>
#include <fstream>
#include <nlohmann/json.hpp>

#include "base/hash.hpp"
#include "estimation/fit_json.hpp"

namespace covlab {
namespace {

constexpr std::size_t checksum_length = 16;

std::string file_name(const Shard& shard) {
  return fmt::format("shard-{}-of-{}.log", shard.index, shard.count);
}

Path lock_of(const Path& folder, const Shard& shard) {
  return folder / "records" / "locks" / Path(file_name(shard)).stem();
}

std::optional<Shard> shard_named(const std::string& name) {
  Shard shard;
  const std::size_t middle = name.find("-of-");
  if (!name.starts_with("shard-") || middle == std::string::npos) return {};
  std::from_chars(&name[6], &name[middle], shard.index);
  std::from_chars(&name[middle + 4], &name.back(), shard.count);
  return file_name(shard) == name && shard.count > 0 ? std::optional(shard) : std::nullopt;
}

/// The length of the file up to its last line end.
off_t whole_length(const Descriptor& file, const Path& path) {
  std::string block(4096, '\0');
  off_t end = ::lseek(file.get(), 0, SEEK_END);
  if (end < 0) throw_system_error("read", path);
  while (end > 0) {
    const off_t begin = std::max<off_t>(0, end - std::ssize(block));
    if (::pread(file.get(), block.data(), end - begin, begin) != end - begin)
      throw_system_error("read", path);
    const std::size_t last = std::string_view(block).substr(0, end - begin).rfind('\n');
    if (last != std::string::npos) return begin + static_cast<off_t>(last) + 1;
    end = begin;
  }
  return 0;
}

std::map<Path, Shard> journals_in(const Path& folder) {
  std::map<Path, Shard> found;
  if (!is_present(folder / "records")) return found;
  for (const auto& entry : std::filesystem::directory_iterator(folder / "records")) {
    if (const auto shard = shard_named(entry.path().filename().string()))
      found[entry.path()] = *shard;
  }
  return found;
}

/// A last line without its end was never finished, or is being written now, and is passed over.
void for_each_line(const Path& path, const std::function<void(const std::string&)>& visit) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw_system_error("read", path);
  for (std::string line; std::getline(file, line) && !file.eof();) visit(line);
  if (file.bad()) throw_system_error("read", path);
}

class Reader {
 public:
  explicit Reader(Results& results)
      : results_(results), methods_(names_of(results.manifest.methods)) {
    for (int d = 0; d < results.designs(); ++d) designs_[results.manifest.designs[d].key] = d;
    for (int m = 0; m < results.methods(); ++m) keys_.push_back(study_key(results.manifest, m));
  }

  void read(const Path& path, Names& warnings) {
    std::size_t number = 0;
    for_each_line(path, [&](const std::string& line) {
      ++number;
      const std::string_view body =
          std::string_view(line).substr(std::min(line.size(), checksum_length + 1));
      if (!line.starts_with(fingerprint(body))) {
        warnings.push_back(
            fmt::format("{}, line {} is damaged and was passed over", path.string(), number));
      } else if (!add(Json::parse(body))) {
        reject(
            "{} is a foreign shard: line {} comes from another config or seed than this run's. "
            "Move that file out of the folder.",
            path.string(), number);
      }
    });
  }

 private:
  bool add(const Json& record) {
    const auto design = designs_.find(record.at("design").get<std::string>());
    const int method = index_of(methods_, record.at("method").get<std::string>());
    const int replication = record.at("replication");
    if (design == designs_.end() || method < 0 || replication < 1) return false;
    if (const std::string key = record.at("study"); key != keys_[method]) {
      const auto& earlier = results_.manifest.methods[method].editions.earlier;
      if (!earlier.contains(key)) return false;
      if (!earlier.at(key) || record.at("status") == name_of(Status::failed)) return true;
    }
    Fit fit = fit_from_json(record);
    if (record.contains("tables") && record["tables"].contains("path"))
      fit.tables["path"] = table_from_json(record["tables"]["path"]);
    results_.add({design->second, replication, method}, fit,
                 record.contains("truth") ? record["truth"].get<Values>() : Values());
    return true;
  }

  Results& results_;
  Names methods_, keys_;
  std::map<std::string, int> designs_;
};

}  // namespace

Journal::Journal(const Path& folder, const Shard& shard)
    : lock_(Lock::take(lock_of(folder, shard))), path_(folder / "records" / file_name(shard)) {
  if (!lock_) {
    const auto writer = writer_of(folder, shard);
    reject("another process{} is writing shard {} of {}. Wait for it, or choose another --out.",
           writer ? fmt::format(", {} on {},", writer->process, writer->host) : "", shard.text(),
           folder.string());
  }
  file_ = Descriptor(::open(path_.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
  if (file_.get() < 0 || ::ftruncate(file_.get(), whole_length(file_, path_)) != 0)
    throw_system_error("write", path_);
  sync_folder_of(path_);
}

void Journal::append(const std::string& line) {
  // After a failed write the file may end in half a line, and nothing may follow that.
  if (const std::lock_guard lock(mutex_); failure_) std::rethrow_exception(failure_);
  try {
    write_all(file_, line, path_);
  } catch (const std::runtime_error&) {
    keep_and_rethrow();
  }
  has_news_ = true;
}

void Journal::sync() {
  try {
    if (has_news_.exchange(false)) sync_file(file_, path_);
  } catch (const std::runtime_error&) {
    keep_and_rethrow();  // the system reports a lost write once, and the next sync would succeed
  }
}

void Journal::keep_and_rethrow() {
  const std::lock_guard lock(mutex_);
  failure_ = std::current_exception();
  std::rethrow_exception(failure_);
}

void Journal::close() {
  sync();
  file_.close(path_);
}

std::optional<LockHolder> writer_of(const Path& folder, const Shard& shard) {
  return Lock::holder(lock_of(folder, shard));
}

std::string study_key(const Manifest& manifest, int method) {
  const Manifest::MethodEntry& own = manifest.methods[method];
  Json parts = Json::array({manifest.seed, manifest.settings, own.settings});
  if (own.editions.number > 0) parts.push_back(own.editions.number);
  return fingerprint(dump(parts));
}

std::string journal_line(const Manifest& manifest, const Slot& slot, const Fit& fit,
                         const Values& truth) {
  Json record{{"study", study_key(manifest, slot.method)},
              {"design", manifest.designs[slot.design].key},
              {"replication", slot.replication},
              {"method", manifest.methods[slot.method].name}};
  record.update(to_json(fit));
  if (!truth.empty()) record["truth"] = truth;
  const std::string body = dump(record);
  return fingerprint(body) + " " + body + "\n";
}

JournalSummary read_journals(const Path& folder, Results& results) {
  JournalSummary summary;
  Reader reader(results);
  for (const auto& [path, shard] : journals_in(folder)) {
    summary.shards.push_back(shard);
    reader.read(path, summary.warnings);
  }
  return summary;
}

void copy_journals(const Path& folder, const Path& target) {
  for (const auto& [path, shard] : journals_in(folder)) {
    Journal journal(target, shard);
    std::set<std::array<std::uint64_t, 2>> present;
    for_each_line(target / "records" / path.filename(),
                  [&](const std::string& line) { present.insert(hash(line)); });
    for_each_line(path, [&](const std::string& line) {
      if (!present.contains(hash(line))) journal.append(line + '\n');
    });
    journal.close();
  }
}

}  // namespace covlab
