using System.Text.Json;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Commands;

/// <summary>The command of a job that has none of its own. It has a flag for each option, and prints the result's fields.</summary>
internal sealed class PlainJobCommand<TOptions, TResult>(string name)
    : JobCommand<TOptions, TResult>(HelpSection.Running, name, $"Run the {name} job.", $"dmine {name} data.csv")
    where TOptions : JobOptions<TResult>
    where TResult : JobResult
{
    protected override RowsAre Rows => RowsAre.OnRequest;

    protected override void Summarize(Invocation run, TResult result, Summary summary) => summary.Table(
        ["field", "value"],
        JsonElement.Parse(ResultJson.Serialize(result)).EnumerateObject()
            .Select(field => new object?[] { field.Name, field.Value.ToString() }));
}

internal static class PlainJobCommands
{
    /// <summary>A command for each public kind of job that none of these commands runs.</summary>
    public static IEnumerable<DmineCommand> Besides(IEnumerable<DmineCommand> written)
    {
        HashSet<Type?> served = [.. written.OfType<JobCommand>().Select(command => command.OptionsType)];
        return typeof(JobOptions).Assembly.GetExportedTypes()
            .Where(type => !type.IsAbstract && type.IsAssignableTo(typeof(JobOptions)) && !served.Contains(type))
            .Select(For);
    }

    private static DmineCommand For(Type options)
    {
        Type typed = options;
        while (!typed.IsGenericType)
        {
            typed = typed.BaseType!;
        }

        string name = ((JobOptions)Activator.CreateInstance(options)!).GetKind();
        Type command = typeof(PlainJobCommand<,>).MakeGenericType(options, typed.GenericTypeArguments[0]);
        return (DmineCommand)Activator.CreateInstance(command, name)!;
    }
}
