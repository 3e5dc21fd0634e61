using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;

namespace DistributedMining.Client.Commands;

/// <summary>A command whose help ends with an example.</summary>
internal sealed class ExampleCommand(string name, string description, string example) : Command(name, description)
{
    private string Example { get; } = example;

    public static void ExtendHelp(RootCommand root)
    {
        HelpOption help = root.Options.OfType<HelpOption>().Single();
        help.Action = new HelpWithExample((HelpAction)help.Action!);
    }

    private sealed class HelpWithExample(HelpAction help) : SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parseResult)
        {
            OptionFlags.Describe();
            int status = help.Invoke(parseResult);
            string[] examples = parseResult.CommandResult.Command switch
            {
                ExampleCommand command => [command.Example],
                RootCommand => ["dmine demo", "dmine describe flights.csv", "dmine kmeans --help"],
                Command group => [.. group.Subcommands.OfType<ExampleCommand>().Select(command => command.Example)],
            };
            parseResult.InvocationConfiguration.Output.WriteLine(
                string.Join("\n  ", examples.Prepend(examples.Length == 1 ? "Example:" : "Examples:")));
            return status;
        }
    }
}
