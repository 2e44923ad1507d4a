// A SoapySDR driver that plays a file, with the habits and the faults of an RTL-SDR or an Airspy.
//
// Open it as driver=playback, with any of the arguments below. Times are in seconds of signal.
// PLAYBACK_RADIOS lists, with semicolons between them, the arguments of the radios that a plain search finds.
//
//   model=rtlsdr|airspy  whose habits to have
//   file=PATH            cs16 at the rate that will be set, played in a loop; without it, a constant
//   carrier=HZ           the frequency of the file's centre, which then moves as the radio is tuned
//   crystal_ppm=N        how much too high the radio tunes
//   top=HZ               the highest frequency that the tuner reaches
//   speed=N              times real time, with a ring that overflows if it is not emptied; 0 is flat out
//   overflow=AT:FOR      drop the buffers that start in this stretch, and report it
//   lose=AT:FOR          drop them and say nothing
//   stamp_pace=N         how much too fast the time stamps run from one buffer to the next
//   short=N              give at most this many samples in a read
//   timeouts=N           every Nth read times out
//   crawl=AT             from then on give only a trickle of samples
//   vanish=AT            be unplugged; with how=error or how=hang, fail or never return
//   refuse=WHAT          throw on open, tune, gain or start; with bias, have no bias tee
//   log=PATH             write what the hardware is told, as lines of KEY=VALUE

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <unistd.h>

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using std::string;
using std::vector;

static double now_s() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

static void sleep_s(double seconds) {
    if (seconds > 0) usleep(useconds_t(1e6 * seconds));
}

class Playback : public SoapySDR::Device {
public:
    explicit Playback(const Kwargs &arguments) : arguments(arguments), rtl(text("model") != "airspy") {
        refuse("open");
        if (!text("file").empty() && !(file = fopen(text("file").c_str(), "rb")))
            throw std::runtime_error("no such file");
        if (!rtl && arguments.count("biastee")) writeSetting("biastee", text("biastee"));
    }

    ~Playback() override {
        if (file) fclose(file);
        log("empty_reads", empty_reads);
        log("closed", 1);
    }

    string getDriverKey() const override { return rtl ? "RTLSDR" : "Airspy"; }

    // Settings

    SoapySDR::ArgInfoList getSettingInfo() const override {
        SoapySDR::ArgInfoList settings(text("refuse") == "bias" ? 1 : 2);
        for (auto &setting : settings) setting.type = SoapySDR::ArgInfo::BOOL;
        settings.back().key = "biastee";
        settings.front().key = rtl ? "digital_agc" : "bitpack";
        return settings;
    }

    void writeSetting(const string &key, const string &value) override { log(key, value == "true"); }

    // Gains

    vector<string> listGains(int, size_t) const override {
        return rtl ? vector<string>{"TUNER"} : vector<string>{"LNA", "MIX", "VGA"};
    }

    Range getGainRange(int, size_t, const string &) const override { return Range(0, rtl ? 49.6 : 15); }
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool automatic) override { log("agc", automatic); }

    void setGain(int, size_t, const string &name, double value) override {
        refuse("gain");
        log(name, int(value));
    }

    // Tuning. As with the real ones, only the RTL-SDR has a correction, and plain tuning resets it.

    vector<string> listFrequencies(int, size_t) const override {
        return rtl ? vector<string>{"RF", "CORR"} : vector<string>{"RF"};
    }

    RangeList getFrequencyRange(int, size_t, const string &name) const override {
        return {name == "RF" ? Range(24e6, number("top", rtl ? 1764e6 : 1800e6)) : Range(-1000, 1000)};
    }

    void setFrequency(int, size_t, const string &name, double value, const Kwargs &) override {
        refuse("tune");
        (name == "RF" ? tuned_hz : correction_ppm) = std::trunc(value);
        log("centre_hz", centre_hz());
    }

    double getFrequency(int, size_t, const string &name) const override {
        return name == "RF" ? tuned_hz : correction_ppm;
    }

    // Rates. The Airspy takes any, and repeats it back.

    vector<double> listSampleRates(int, size_t) const override {
        return rtl ? vector<double>{250e3, 1.024e6, 2.048e6, 2.56e6, 3.2e6} : vector<double>{10e6, 2.5e6};
    }

    void setSampleRate(int, size_t, double rate) override {
        if (rtl && (rate <= 225e3 || (rate > 300e3 && rate <= 900e3) || rate > 3.2e6))
            throw std::runtime_error("no such rate");
        log("rate_hz", rate_hz = rate);
    }

    double getSampleRate(int, size_t) const override { return rate_hz; }

    // The stream

    string getNativeStreamFormat(int, size_t, double &full_scale) const override {
        full_scale = number("full_scale", rtl ? 128 : 32767);
        return rtl ? "CS8" : "CS16";
    }

    SoapySDR::Stream *setupStream(int, const string &name, const vector<size_t> &, const Kwargs &given) override {
        if (name != "CS16" && name != "CF32" && !(rtl && name == "CS8")) throw std::runtime_error("no such format");
        format = name;
        buffer_samples = !rtl ? 65536 : given.count("bufflen") ? std::stol(given.at("bufflen")) / 2 : 131072;
        ring_buffers = !rtl ? 8 : given.count("buffers") ? std::stol(given.at("buffers")) : 15;
        buffer.assign(2 * buffer_samples, 1024);
        log("buffer_samples", buffer_samples);
        return reinterpret_cast<SoapySDR::Stream *>(this);
    }

    size_t getStreamMTU(SoapySDR::Stream *) const override { return buffer_samples; }
    void closeStream(SoapySDR::Stream *) override {}
    int deactivateStream(SoapySDR::Stream *, int, long long) override { return 0; }

    int activateStream(SoapySDR::Stream *, int, long long, size_t) override {
        refuse("start");
        began_s = now_s();
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *out, size_t most, int &flags, long long &time_ns,
                   long timeout_us) override {
        const long timeouts = number("timeouts", 0);
        if (timeouts && ++reads % timeouts == 0) return SOAPY_SDR_TIMEOUT;
        if (!left) {
            const int status = next_buffer(timeout_us / 1e6);
            if (status <= 0) return ++empty_reads, status;
        }
        long count = std::min({left, long(most), long(number("short", 1e9))});
        if (played / rate_hz >= number("crawl", INFINITY)) {
            sleep_s(0.01);
            count = std::min(count, 8L);
        }
        const long within = buffer_samples - left;
        convert(&buffer[2 * within], out[0], 2 * count);
        left -= count;
        flags = (rtl ? SOAPY_SDR_HAS_TIME : 0) | (left ? SOAPY_SDR_MORE_FRAGMENTS : 0);
        if (rtl) time_ns = llround(((played - buffer_samples) * number("stamp_pace", 1) + within) * 1e9 / rate_hz);
        return count;
    }

private:
    // Returns 1 when the buffer is full, or else what readStream is to return.
    int next_buffer(double timeout_s) {
        if (played / rate_hz >= number("vanish", INFINITY)) {
            if (text("how") == "error") return SOAPY_SDR_STREAM_ERROR;
            if (!rtl && text("how").empty()) return 0;
            sleep_s(text("how") == "hang" ? 3600 : timeout_s);
            return SOAPY_SDR_TIMEOUT;
        }
        while (is_within("lose")) fill();
        const double speed = number("speed", 1);
        const auto waiting = [&] { return speed ? (now_s() - began_s) * speed * rate_hz - played : 0; };
        if (is_within("overflow") || waiting() > (ring_buffers + 1) * buffer_samples) {
            while (is_within("overflow")) fill();
            while (waiting() > buffer_samples) fill();
            SoapySDR::log(SOAPY_SDR_SSI, "O");
            return SOAPY_SDR_OVERFLOW;
        }
        const double wait_s = speed ? (buffer_samples - waiting()) / rate_hz / speed : 0;
        sleep_s(std::min(wait_s, timeout_s));
        if (wait_s > timeout_s) return SOAPY_SDR_TIMEOUT;
        fill();
        if (arguments.count("carrier")) shift(number("carrier", 0) - centre_hz());
        left = buffer_samples;
        return 1;
    }

    void fill() {
        for (long done = 0; file && done < buffer_samples;) {
            done += fread(&buffer[2 * done], 4, buffer_samples - done, file);
            if (done < buffer_samples) rewind(file);
        }
        played += buffer_samples;
    }

    void shift(double hz) {
        const double step = 2 * M_PI * hz / rate_hz, step_x = cos(step), step_y = sin(step);
        double x = cos(step * (played - buffer_samples)), y = sin(step * (played - buffer_samples));
        for (int16_t *at = buffer.data(), *end = at + buffer.size(); at < end; at += 2) {
            const double i = at[0] * x - at[1] * y, q = at[0] * y + at[1] * x, next_x = x * step_x - y * step_y;
            at[0] = int16_t(std::clamp(i, -32767.0, 32767.0));
            at[1] = int16_t(std::clamp(q, -32767.0, 32767.0));
            y = x * step_y + y * step_x;
            x = next_x;
        }
    }

    void convert(const int16_t *values, void *out, long count) const {
        if (format == "CS16") memcpy(out, values, 2 * count);
        if (format == "CS8") for (long n = 0; n < count; n++) static_cast<int8_t *>(out)[n] = values[n] >> 8;
        if (format == "CF32") for (long n = 0; n < count; n++) static_cast<float *>(out)[n] = values[n] / 32768.f;
    }

    double centre_hz() const { return tuned_hz * (1 + 1e-6 * (number("crystal_ppm", 0) - correction_ppm)); }

    bool is_within(const char *key) const {
        double at_s, for_s;
        return sscanf(text(key).c_str(), "%lf:%lf", &at_s, &for_s) == 2 && at_s <= played / rate_hz &&
               played / rate_hz < at_s + for_s;
    }

    string text(const char *key) const { return arguments.count(key) ? arguments.at(key) : ""; }
    double number(const char *key, double usual) const { return text(key).empty() ? usual : std::stod(text(key)); }

    void refuse(const char *what) const {
        if (text("refuse") == what) throw std::runtime_error(string("refused to ") + what);
    }

    void log(const string &key, double value) const {
        if (FILE *out = fopen(text("log").c_str(), "a")) {
            fprintf(out, "%s=%.15g\n", key.c_str(), value);
            fclose(out);
        }
    }

    const Kwargs arguments;
    const bool rtl;
    FILE *file = nullptr;
    string format;
    vector<int16_t> buffer;
    double rate_hz = 2.048e6, tuned_hz = 100e6, correction_ppm = 0, began_s = 0;
    long buffer_samples = 0, ring_buffers = 0, played = 0, left = 0, reads = 0, empty_reads = 0;
};

static SoapySDR::KwargsList find_radios(const Kwargs &wanted) {
    SoapySDR::KwargsList found;
    const char *listed = getenv("PLAYBACK_RADIOS");
    string rest = listed ? listed : "";
    if (wanted.count("model")) rest = SoapySDR::KwargsToString(wanted);
    for (int number = 1; !rest.empty(); number++) {
        const size_t end = std::min(rest.find(';'), rest.size());
        Kwargs radio = SoapySDR::KwargsFromString(rest.substr(0, end));
        rest.erase(0, end + 1);
        radio.emplace("serial", std::to_string(number));
        radio["label"] = "Playback " + radio["model"];
        if (!wanted.count("serial") || wanted.at("serial") == radio["serial"]) found.push_back(radio);
    }
    return found;
}

static SoapySDR::Device *make_radio(const Kwargs &arguments) { return new Playback(arguments); }

static SoapySDR::Registry registration("playback", find_radios, make_radio, SOAPY_SDR_ABI_VERSION);
