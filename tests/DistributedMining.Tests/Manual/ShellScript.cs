using System.Text.RegularExpressions;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Shell;
using DistributedMining.SiloHost;

namespace DistributedMining.Tests.Manual;

/// <summary>Finds the product's command lines in a script for bash.</summary>
internal static partial class ShellScript
{
    /// <summary>Whether it only runs dmine, with nothing that needs bash.</summary>
    public static bool IsPlain(string script) => Lines(script).All(line => line is ["dmine", not ("shell" or "serve" or "demo"), ..])
        && !Special().IsMatch(Literal().Replace(script, quoted => quoted.Value is ['"', ..] && quoted.Value.Contains('$') ? "$" : ""));

    /// <summary>Each begins with the program's name.</summary>
    public static IEnumerable<string[]> Commands(string script) =>
        from line in Lines(script).Concat(Substitution().Matches(script).SelectMany(inner => Lines(inner.Groups[1].Value)))
        from place in Enumerable.Range(0, line.Length)
        where Path.GetFileName(line[place]) is "dmine" or "dmine-silo" && !line[place].Contains('=')
            && (line[..place].All(word => Assignment().IsMatch(word)) || line[place - 1] is "|" or "&&" or "until")
        select line[(place + 1)..].TakeWhile(word => !Operator().IsMatch(word)).Prepend(Path.GetFileName(line[place])).ToArray();

    /// <summary>What is wrong with a command line, if anything.</summary>
    public static string Mistake(string[] command)
    {
        try
        {
            if (command[0] == "dmine-silo")
            {
                SettingSources.Parse(command[1..]);
            }
            else
            {
                CommandLine.Check(command[1..], CommandLine.Parse(command[1..]).Parsed);
            }

            return null;
        }
        catch (MiningException error)
        {
            return $"{string.Join(' ', command)}: {error.Message}";
        }
    }

    private static IEnumerable<string[]> Lines(string script)
    {
        script = Substitution().Replace(HereDocument().Replace(script, "<<"), "1")
            .Replace("dotnet run -c Release --project Client --", "dmine");
        for (int place = 0; place < script.Length; place++)
        {
            List<string> words = [];
            while (ShellWords.Next(script, ref place, withinLine: true) is { } word)
            {
                words.Add(word.Text);
            }

            if (words.Count > 0)
            {
                yield return [.. words];
            }
        }
    }

    [GeneratedRegex("""'[^']*'|"[^"]*"|#.*""")]
    private static partial Regex Literal();

    [GeneratedRegex(@"[$`|&;<>*?(){}\[\]]|--store|--connect|--threads|--memory")]
    private static partial Regex Special();

    [GeneratedRegex(@"[$<]\(([^()]*)\)")]
    private static partial Regex Substitution();

    [GeneratedRegex(@"<<'?(\w+)'?(?s:.*?)\n\1\b")]
    private static partial Regex HereDocument();

    [GeneratedRegex(@"^\w+=")]
    private static partial Regex Assignment();

    [GeneratedRegex(@"^([|&;]+|2?[<>]\S*)$")]
    private static partial Regex Operator();
}
