using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Core;

namespace DistributedMining.Client.Reports;

/// <summary>A command's <c>--report</c>: it collects a section for each job, and writes the page once it has the last.</summary>
internal sealed class Reporter(Invocation run, string[] arguments, ParseResult parsed)
{
    public static readonly Option<string?> Flag =
        Flags.Text("--report", "FILE.html", "Write one self-contained page with the figures and pictures.");

    private const int MaxSections = 50;

    // They say where and how a command runs or prints, and not what it finds.
    private static readonly string[] Incidental = ["--report", "--format", "--threads", "--memory", "--detach", "--verbose"];

    private readonly List<Report> sections = [];
    private string? path;
    private int added;

    /// <summary>How many jobs the command runs.</summary>
    public int Jobs { get; set; } = 1;

    /// <summary>Takes the sections in place of a file, for a page about several commands.</summary>
    public Action<Report>? Collector { get; set; }

    public bool IsWanted => path is not null || Collector is not null || run.Get(Flag) is not null;

    /// <summary>Refuses a path that can't be used, before any work is done.</summary>
    /// <param name="instead">A path in place of the command's own.</param>
    public void Prepare(string? instead = null)
    {
        if (path is null && (instead ?? (run.Get(Flag) is { } own ? Path.Combine(run.Folder, own) : null)) is { } wanted)
        {
            Report.CheckPath(wanted);
            path = wanted;
            run.NoteOutput(Flag.Name, path);
        }
    }

    public void Add(JobResult result) => Add(() =>
    {
        Argument? source = parsed.CommandResult.Command.Arguments.FirstOrDefault(argument => argument.Name == "SOURCE");
        string? name = source is null ? null : Path.GetFileName(parsed.GetValue<string>(source.Name)!.TrimEnd('/', '\\'));
        Report section = Report.Of(result.WithMessages(OptionNames.AsFlags), name is "-" or "" ? null : name, run.Warnings);
        section.Command = Command(result.Run.Seed);
        return section;
    });

    /// <summary>The stream as it is now.</summary>
    public void Add(StreamHandle stream, string? estimate = null, Action<Report>? amend = null) => Add(() =>
    {
        Report section = Report.Of(stream, estimate, run.Warnings, run.Cancellation);
        section.Command = Command(stream.Options.Seed);
        amend?.Invoke(section);
        return section;
    });

    public void Add(Func<Report> draw)
    {
        if (!IsWanted)
        {
            return;
        }

        Prepare();
        if (Collector is not null)
        {
            Collector(draw());
            return;
        }

        added++;
        if (added <= MaxSections)
        {
            sections.Add(draw());
        }

        if (added == Jobs)
        {
            string leftOut = Jobs > MaxSections ? $" Only the first {MaxSections} of {Display.Whole(Jobs)} statements are shown." : "";
            string page = Jobs == 1
                ? sections[0].ToHtml()
                : Report.ToHtml("Queries", $"{Display.Count(Jobs, "statement")}.{leftOut}", sections);
            Report.Write(path!, page, run.Cancellation);
            run.Terminal.Notice($"Wrote the report to '{path}'.");
        }
    }

    /// <summary>
    /// The command line that gives the same result anywhere. It names no store or cluster, whose address may hold a secret.
    /// </summary>
    private string Command(long seed)
    {
        List<string> words = [];
        int end = Array.IndexOf(arguments, "--") is int dashes and >= 0 ? dashes : arguments.Length;
        for (int i = 0; i < end; i++)
        {
            string flag = arguments[i].Split('=', ':')[0];
            bool isDrawn = flag == CommonFlags.Seed.Name && run.Get(CommonFlags.Seed) == "random";
            if (isDrawn || Incidental.Contains(flag) || CommonFlags.IsConnectionFlag(flag))
            {
                words.AddRange(isDrawn ? [flag, seed.ToString(CultureInfo.InvariantCulture)] : []);
                i += flag == arguments[i] && flag is not ("--detach" or "--verbose") ? 1 : 0;
            }
            else
            {
                words.Add(arguments[i]);
            }
        }

        return PosixShell.CommandLine([.. words, .. arguments[end..]]);
    }
}
