namespace DistributedMining.Core.Features;

/// <summary>Marks an option whose value is a column's name, or a list of names and patterns. No other text is taken for one.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class NamesColumnsAttribute : Attribute;
