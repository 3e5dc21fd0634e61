using System.CommandLine;
using DistributedMining.Client.Reports;

namespace DistributedMining.Client.Commands;

/// <summary>Where a command stands in the help.</summary>
internal enum HelpSection
{
    Data,
    Queries,
    Duplicates,
    Clusters,
    Neighbors,
    Streams,
    Topics,
    Running,
}

/// <summary>One command. Every subclass is found and added by itself.</summary>
internal abstract class DmineCommand(HelpSection section, string name, string description, string example)
{
    public HelpSection Section { get; } = section;

    /// <summary>The group that it belongs to, such as <c>jobs</c>.</summary>
    public virtual (string Name, string Description)? Parent => null;

    /// <summary>Its arguments and flags, besides those that every command has.</summary>
    protected virtual IEnumerable<Symbol> Symbols => [];

    protected virtual IEnumerable<string> Aliases => [];

    /// <summary>Whether it takes <c>--report</c>.</summary>
    protected virtual bool HasReport => false;

    public Command Define()
    {
        var command = new ExampleCommand(name, description, example);
        Symbols.OfType<Argument>().ToList().ForEach(command.Arguments.Add);
        Symbols.OfType<Option>().Concat(HasReport ? [Reporter.Flag] : []).ToList().ForEach(command.Options.Add);
        Aliases.ToList().ForEach(command.Aliases.Add);
        return command;
    }

    public abstract Task RunAsync(Invocation run);
}
