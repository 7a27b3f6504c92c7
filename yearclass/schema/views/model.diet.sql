-- The ages of the stock's fish in predators' stomachs, as the models get them
SELECT year, least(age, last_age) AS age, round(sum(fish), 9) AS fish
FROM derived.diet
JOIN derived.stock
    ON year BETWEEN first_year AND last_year AND age >= first_age AND (plus_group OR age <= last_age)
GROUP BY ALL
ORDER BY year, age
