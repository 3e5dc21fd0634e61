using System.CommandLine;
using DistributedMining.Web.OpenApi;

namespace DistributedMining.Client.Commands;

/// <summary>
/// The flags of an options record, made from its properties: their names, values and help. A command adds by hand only those whose
/// text is more than a value, such as a range or a file to write.
/// </summary>
internal sealed class OptionFlags
{
    private static readonly List<OptionFlags> Made = [];

    private static bool isDescribed;
    private readonly Type record;
    private readonly List<(OptionInfo Option, Option Flag)> derived = [];

    /// <param name="record">The options' type.</param>
    /// <param name="byHand">Flags that stand in for the options of their names. The command reads those itself.</param>
    /// <param name="omitted">The names of options that get no flag here.</param>
    public OptionFlags(Type record, Option[] byHand, params string[] omitted)
    {
        this.record = record;
        foreach (OptionInfo option in OptionInfo.Of(record))
        {
            string name = option.Flag;
            if (option.Property.DeclaringType == typeof(JobOptions) || omitted.Contains(option.Name)
                || All.Exists(flag => flag.Name == name))
            {
                continue;
            }

            if (Array.Find(byHand, flag => flag.Name == name) is { } written)
            {
                All.Add(written);
            }
            else if (FlagFor(option) is { } made)
            {
                All.Add(made);
                derived.Add((option, made));
            }
        }

        All.AddRange([.. byHand.Except(All)]);
        lock (Made)
        {
            Made.Add(this);
            isDescribed = false;
        }
    }

    /// <summary>In the order of the record's properties.</summary>
    public List<Option> All { get; } = [];

    /// <summary>
    /// Gives the flags their help, from the library's documentation. Reading that takes a moment, so it waits for a need.
    /// </summary>
    public static void Describe()
    {
        lock (Made)
        {
            if (!isDescribed)
            {
                var descriptions = new Descriptions(asFlags: true);
                foreach ((OptionInfo option, Option flag) in Made.SelectMany(flags => flags.derived))
                {
                    flag.Description = (IsNegated(option) ? "Turns this off. " : "") + descriptions.Of(option.Property);
                }

                isDescribed = true;
            }
        }
    }

    /// <summary>A record with its defaults, and the values of the flags that were given. Its datasets are not opened yet.</summary>
    public object Read(Invocation run)
    {
        object options = Activator.CreateInstance(record)!;
        foreach ((OptionInfo option, Option flag) in derived.Where(each => run.Has(each.Flag)))
        {
            object? value = flag is Option<object?> withValue ? run.Get(withValue) : !IsNegated(option);
            option.Property.SetValue(options, option.Property.PropertyType == typeof(Dataset) ? Dataset.Empty : value);
        }

        return options;
    }

    /// <summary>What was written for an option that takes a dataset, if anything.</summary>
    public string? SourceOf(Invocation run, string option) =>
        (string?)run.Get((Option<object?>)derived.Find(each => each.Option.Name == option).Flag);

    /// <summary>Puts datasets in the places that <see cref="Read"/> has left for them.</summary>
    public async Task OpenDatasetsAsync(Invocation run, object options, Func<string, Task<Dataset>> open)
    {
        foreach ((OptionInfo option, _) in derived.Where(each => ReferenceEquals(each.Option.Property.GetValue(options), Dataset.Empty)))
        {
            option.Property.SetValue(options, await open(SourceOf(run, option.Name)!));
        }
    }

    private static bool IsNegated(OptionInfo option) =>
        option.Flag.StartsWith("--no-", StringComparison.Ordinal) && !option.Name.StartsWith("No", StringComparison.Ordinal);

    /// <summary>Null for a type that no flag can spell.</summary>
    private static Option? FlagFor(OptionInfo option)
    {
        Type type = Nullable.GetUnderlyingType(option.Property.PropertyType) ?? option.Property.PropertyType;
        if (type == typeof(bool))
        {
            return Flags.Switch(option.Flag, "");
        }

        return ValueKinds.Of(type, option) is { } kind
            ? Flags.Parsed(option.Flag, option.ValueName ?? kind.Placeholder, "", kind.Expected, kind.Parse)
            : null;
    }
}
