using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Client.Reports;

namespace DistributedMining.Client.Jobs;

internal abstract class JobsCommand(string name, string description, string example)
    : DmineCommand(HelpSection.Running, name, description, example)
{
    public override (string Name, string Description)? Parent =>
        ("jobs", "List, show, wait for or cancel the jobs that were detached or ran for over a second.");

    protected Argument<string> Id { get; } = new("ID") { Description = "The job's id." };

    protected override IEnumerable<Symbol> Symbols => [Id];

    public static Summary Tabulate(Summary summary, IEnumerable<JobInfo> jobs) => summary.Table(
        ["id", "kind", "state", "progress", "submitted (UTC)", "stage"],
        jobs.Select(job => new object?[]
        {
            job.Id, job.Kind, job.State.ToString().ToLowerInvariant(), new Figure($"{job.Progress * 100:0}%"),
            $"{job.Submitted:yyyy-MM-dd HH:mm:ss}", job.Stage,
        }));

    protected static void Show(Invocation run, JobInfo job)
    {
        job = job.WithMessage(OptionNames.AsFlags);
        Summary summary = Tabulate(new Summary(), [job]);
        run.Print(new Answer(job, job.Error is null ? summary : summary.Line(job.Error.Message)));
    }
}

internal sealed class JobsListCommand()
    : JobsCommand("list", "List the jobs of the last seven days.", "dmine jobs list --connect redis://db:6379")
{
    protected override IEnumerable<Symbol> Symbols => [];

    public override async Task RunAsync(Invocation run)
    {
        IReadOnlyList<JobInfo> jobs = await (await run.ClientAsync()).Jobs.ListAsync(run.Cancellation);
        JobInfo[] spelt = [.. jobs.Select(job => job.WithMessage(OptionNames.AsFlags))];
        run.Print(new Answer(new { Jobs = spelt }, Tabulate(new Summary(), jobs)));
    }
}

internal sealed class JobsShowCommand()
    : JobsCommand("show", "Say where a job stands.", "dmine jobs show 5f0c2a9b7e1d43c8a6b2 --connect redis://db:6379")
{
    public override async Task RunAsync(Invocation run) =>
        Show(run, await (await run.ClientAsync()).Jobs.GetAsync(run.Get(Id), run.Cancellation));
}

internal sealed class JobsCancelCommand()
    : JobsCommand("cancel", "Stop a job.", "dmine jobs cancel 5f0c2a9b7e1d43c8a6b2 --connect redis://db:6379")
{
    public override async Task RunAsync(Invocation run) =>
        Show(run, await (await run.ClientAsync()).Jobs.CancelAsync(run.Get(Id), run.Cancellation));
}

internal sealed class JobsWaitCommand() : JobsCommand(
    "wait", "Wait for a job, write its files and print what its own command would have.",
    "dmine jobs wait 5f0c2a9b7e1d43c8a6b2 --connect redis://db:6379")
{
    protected override bool HasReport => true;

    public override async Task RunAsync(Invocation run)
    {
        JobBoard jobs = (await run.ClientAsync()).Jobs;
        JobResult result = await jobs.WaitAsync<JobResult>(run.Get(Id), run.Terminal.Progress, run.Cancellation);
        if ((await jobs.GetAsync(run.Get(Id), run.Cancellation)).Note is [string folder, .. string[] arguments]
            && CommandLine.Parse(arguments) is (JobCommand command, { Errors.Count: 0 } parsed))
        {
            // On another machine the submitter's folder does not exist, and relative paths start from here.
            Invocation original = await run.NestAsync(arguments, parsed, Directory.Exists(folder) ? folder : "");
            original.Format = run.Has(CommonFlags.Format) ? run.Format : original.Format;
            original.Report.Prepare(instead: run.Get(Reporter.Flag));
            await command.PresentAsync(original, result);
        }
        else
        {
            run.Warn(result.Warnings);
            run.Report.Add(() => Report.Of(result.WithMessages(OptionNames.AsFlags)));
            Summary summary = new Summary().Line(ResultJson.Serialize(result));
            run.Print(new Answer(result, summary) { Run = result.Run, Notices = result.Notices });
        }
    }
}
