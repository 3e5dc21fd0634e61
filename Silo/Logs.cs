using System.Collections.Concurrent;
using System.Text;
using DistributedMining.Engine;
using Microsoft.Extensions.Logging;

namespace DistributedMining.SiloHost;

/// <summary>The silo's logs, on standard error, and its one line on standard output.</summary>
internal static class Logs
{
    private const string TimeFormat = "yyyy-MM-ddTHH:mm:ss.fffZ";

    public static ILoggerFactory Create(SiloSettings settings)
    {
        // The console's own writer sends a line in pieces of 256 characters, between which other output can land.
        Console.SetError(new StreamWriter(Console.OpenStandardError(), new UTF8Encoding(false), 1 << 16) { AutoFlush = true });
        ILoggerFactory logs = LoggerFactory.Create(builder => Configure(builder, settings));
        return settings.LogLevel == LogLevel.Debug ? logs : new BriefOrleansLogs(logs);
    }

    /// <summary>Never inside a log line, where both streams lead to one file.</summary>
    public static void PrintReady(string line)
    {
        lock (Console.Error)
        {
            Console.WriteLine(line);
        }
    }

    private static void Configure(ILoggingBuilder logs, SiloSettings settings)
    {
        logs.AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace);
        if (settings.JsonLogs)
        {
            logs.AddJsonConsole(json => (json.TimestampFormat, json.UseUtcTimestamp) = (TimeFormat, true));
        }
        else
        {
            logs.AddSimpleConsole(text => (text.TimestampFormat, text.UseUtcTimestamp, text.SingleLine) = (TimeFormat + " ", true, true));
        }

        // Below warnings, Orleans prints its whole configuration. At every start it also warns of the GC mode and of its own watchdog.
        logs.SetMinimumLevel(settings.LogLevel > LogLevel.Warning ? settings.LogLevel : LogLevel.Warning)
            .AddFilter("Orleans.Runtime.Silo", LogLevel.Error)
            .AddFilter("Orleans.Runtime.Watchdog", LogLevel.Error)
            .AddFilter("Orleans.Hosting.ReminderOptionsValidator", LogLevel.Error)
            .AddFilter(Telemetry.Name, settings.LogLevel);
    }

    /// <summary>Orleans logs a stack trace for each message to a lost silo. This keeps one line for each kind of event.</summary>
    private sealed class BriefOrleansLogs(ILoggerFactory logs) : ILoggerFactory
    {
        private readonly ConcurrentDictionary<string, ILogger> loggers = new();

        public void AddProvider(ILoggerProvider provider) => logs.AddProvider(provider);

        public ILogger CreateLogger(string categoryName) => categoryName.StartsWith(Telemetry.Name, StringComparison.Ordinal)
            ? logs.CreateLogger(categoryName)
            : loggers.GetOrAdd(categoryName, name => new BriefLogger(logs.CreateLogger(name)));

        public void Dispose() => logs.Dispose();
    }

    private sealed class BriefLogger(ILogger inner) : ILogger
    {
        private const int RepeatAfterMilliseconds = 10_000;

        private readonly ConcurrentDictionary<int, long> lastLogged = new();

        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => inner.BeginScope(state);

        public bool IsEnabled(LogLevel logLevel) => inner.IsEnabled(logLevel);

        public void Log<TState>(
            LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
        {
            if (!IsEnabled(logLevel)
                || (lastLogged.TryGetValue(eventId.Id, out long last) && Environment.TickCount64 - last < RepeatAfterMilliseconds))
            {
                return;
            }

            lastLogged[eventId.Id] = Environment.TickCount64;
            string cause = exception is null ? "" : $" ({exception.GetType().Name}: {FirstLine(exception.Message)})";
            string brief = FirstLine(formatter(state, exception)) + cause;
            inner.Log(logLevel, eventId, brief, null, (line, _) => line);
        }

        private static string FirstLine(string text) => text.Split('\n', 2)[0].TrimEnd();
    }
}
