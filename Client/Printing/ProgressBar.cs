using System.Diagnostics;

namespace DistributedMining.Client.Printing;

/// <summary>One line on a terminal. A command that is over quickly never shows it.</summary>
internal sealed class ProgressBar(TextWriter error) : IProgress<JobProgress>
{
    private const int Width = 24;
    private const int MaxStage = 44;
    private static readonly TimeSpan FirstDelay = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan Refresh = TimeSpan.FromMilliseconds(100);
    private readonly Lock gate = new();
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private TimeSpan next = FirstDelay;
    private int shown;

    public void Report(JobProgress value)
    {
        lock (gate)
        {
            if (clock.Elapsed >= next)
            {
                next = clock.Elapsed + Refresh;
                int filled = (int)(Math.Clamp(value.Fraction, 0, 1) * Width);
                string stage = TerminalText.Printable(value.Stage[..Math.Min(MaxStage, value.Stage.Length)]);
                string line = $"{new string('█', filled)}{new string('░', Width - filled)} {value.Fraction * 100,3:0}% {stage}";
                error.Write("\r" + line.PadRight(shown));
                shown = line.Length;
            }
        }
    }

    public void Clear()
    {
        lock (gate)
        {
            error.Write(shown > 0 ? $"\r{new string(' ', shown)}\r" : "");
            shown = 0;
        }
    }
}
