// Plain values as bytes, for another process that runs the same build.
#pragma once

#include <cstring>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace dsft {

/// Values come out in the order in which they went in.
class Parcel {
 public:
  Parcel() = default;
  explicit Parcel(std::string bytes) : bytes_(std::move(bytes)) {}

  [[nodiscard]] const std::string& bytes() const { return bytes_; }
  [[nodiscard]] bool is_spent() const { return taken_ == bytes_.size(); }

  template <class... Values>
  void put(const Values&... values) {
    (put_one(values), ...);
  }

  template <class... Values>
  void take(Values&... values) {
    (take_one(values), ...);
  }

 private:
  template <class T>
  void put_one(const T& value) {
    write(&value, 1);
  }

  template <class T>
  void put_one(const std::vector<T>& values) {
    put_one(values.size());
    write(values.data(), values.size());
  }

  template <class T>
  void take_one(T& value) {
    std::memcpy(&value, next<T>(1), sizeof(T));
  }

  template <class T>
  void take_one(std::vector<T>& values) {
    std::size_t count = 0;
    take_one(count);
    const char* from = next<T>(count);
    values.resize(count);
    if (count > 0) std::memcpy(values.data(), from, count * sizeof(T));
  }

  template <class T>
  void write(const T* values, std::size_t count) {
    static_assert(std::is_trivially_copyable_v<T>);
    if (count > 0) bytes_.append(reinterpret_cast<const char*>(values), count * sizeof(T));
  }

  template <class T>
  const char* next(std::size_t count) {
    if (count > (bytes_.size() - taken_) / sizeof(T))
      throw std::invalid_argument("a worker's reply is cut short; does it run the same dsft?");
    taken_ += count * sizeof(T);
    return bytes_.data() + taken_ - count * sizeof(T);
  }

  std::string bytes_;
  std::size_t taken_ = 0;
};

}  // namespace dsft
